lib_sources = []
lib_include = include_directories('.')
lib_deps = [
  dependency('openssl', version: '>= 3.0'),
  dependency('libcares', version: '>= 1.16'),
  threads_dep,
  math_dep,
]

# The layers, lowest first: each uses only those before it.
foreach layer : ['base', 'config', 'ring', 'proto', 'net', 'cluster', 'conn', 'route', 'fleet', 'upkeep', 'client']
  subdir(layer)
endforeach

symbol_map = meson.current_source_dir() / 'ringmc.map'

libringmc = library('ringmc', lib_sources,
  # Placement depends on each float product being rounded by itself.
  c_args: strict_args + ['-ffp-contract=off', '-fno-semantic-interposition'],
  include_directories: [public_include, lib_include],
  dependencies: lib_deps,
  gnu_symbol_visibility: 'hidden',
  link_args: [
    '-Wl,--version-script=' + symbol_map, '-Wl,--no-undefined-version', '-Wl,-Bsymbolic-functions',
    # A thread keeps its io_uring until it ends. Each reload would give it another.
    '-Wl,-z,nodelete',
  ],
  link_depends: symbol_map,
  # The soname takes the major version.
  version: meson.project_version(),
  # Files share names of static functions, and some choose their own instruction set.
  override_options: ['unity=off'],
  install: true,
)

import('pkgconfig').generate(libringmc, description: 'A client for sharded memcached')

ringmc_dep = declare_dependency(link_with: libringmc, include_directories: public_include)

if get_option('default_library') == 'both'
  # Left to itself, Meson would answer `static: true` with the shared library.
  meson.override_dependency('ringmc', ringmc_dep, static: false)
  meson.override_dependency('ringmc', declare_dependency(
    link_with: libringmc.get_static_lib(), include_directories: public_include), static: true)
else
  meson.override_dependency('ringmc', ringmc_dep)
endif

# For tests that reach below the public API.
ringmc_internal_dep = declare_dependency(
  link_with: static_library('ringmc-internal',
    objects: libringmc.extract_all_objects(recursive: true),
    build_by_default: false,
  ),
  include_directories: [public_include, lib_include],
  dependencies: lib_deps,
)
