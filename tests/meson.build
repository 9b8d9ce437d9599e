tests_include = include_directories('.')
test_overrides = ['werror=false']

test_support_dep = declare_dependency(
  link_with: static_library('test-support',
    'support/counting_allocator.c',
    'support/suite.c',
    include_directories: [public_include, tests_include],
    dependencies: check_dep,
    override_options: test_overrides,
    build_by_default: false,
  ),
  include_directories: tests_include,
  dependencies: [check_dep, ringmc_internal_dep],
)

# A folder per layer. Each adds `name: [sources]` to unit_tests.
unit_tests = {}
foreach layer : ['base', 'config', 'ring', 'proto', 'cluster']
  subdir(layer)
endforeach

foreach name, sources : unit_tests
  test(name,
    executable('test-' + name, sources,
      c_args: '-DTESTS_DIR="@0@"'.format(meson.current_source_dir()),
      dependencies: test_support_dep,
      override_options: test_overrides,
      build_by_default: false,
    ),
    suite: 'unit',
    timeout: 300,
  )
endforeach

subdir('fuzz')
