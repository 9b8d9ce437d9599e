project('ringmc', 'c',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  # werror is named so that a parent project's setting is not inherited.
  default_options: [
    'c_std=c11', 'buildtype=release', 'default_library=both', 'warning_level=2', 'werror=false',
  ],
)

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', language: 'c')

# For the product's source, not the tests. -Dwerror=true makes them errors.
strict_args = meson.is_subproject() ? [] : cc.get_supported_arguments(
  '-Wpedantic', '-Wconversion', '-Wsign-conversion', '-Wshadow', '-Wcast-qual', '-Wformat=2',
  '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wold-style-definition', '-Wundef', '-Wvla',
  '-Wwrite-strings', '-Wimplicit-fallthrough', '-Wredundant-decls',
)

threads_dep = dependency('threads')
math_dep = cc.find_library('m', required: false)

subdir('include')
subdir('lib')

# A parent project wants the library alone.
if meson.is_subproject()
  subdir_done()
endif

subdir('lib/dropin')
subdir('tools')

# Defined here so that it is build/ringmc.
ringmc_tool = executable('ringmc', tool_sources,
  c_args: strict_args + tool_defines,
  include_directories: tool_include,
  dependencies: [ringmc_dep, math_dep, threads_dep],
  install: true,
)

subdir('docs')

check_dep = dependency('check', required: get_option('tests'))
if check_dep.found()
  subdir('tests')
  subdir('sim')
  subdir('integration')
endif
