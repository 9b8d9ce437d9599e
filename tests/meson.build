tests_include = include_directories('.')
# Optimising test code takes longer than running it.
test_overrides = ['werror=false', 'optimization=0']

is_sanitized = get_option('b_sanitize') != 'none'
# It links each of a hundred programs in half the time, but cannot read gcc's LTO objects.
quick_linker = get_option('b_lto') ? [] : cc.get_supported_link_arguments('-fuse-ld=lld')

# For suites that start no server. Under a sanitizer a process for each test would cost more than
# the test, so they share one, and Meson ends it if it hangs. Otherwise Check ends a test that hangs.
serverless = is_sanitized ? {'env': ['CK_FORK=no'], 'timeout': 1800} : {'timeout': 0}

test_support_dep = declare_dependency(
  link_with: static_library('test-support',
    'support/counting_allocator.c',
    'support/overhead.c',
    'support/suite.c',
    include_directories: [public_include, tests_include],
    dependencies: check_dep,
    override_options: test_overrides,
    build_by_default: false,
  ),
  compile_args: is_sanitized ? ['-fno-sanitize=undefined'] : [], # UBSan is for the product
  link_args: ['-Wl,--wrap=_mark_point', quick_linker],
  include_directories: tests_include,
  dependencies: [check_dep, ringmc_internal_dep],
)

# A folder per layer. Each adds `name: [sources]` to unit_tests.
unit_tests = {}
threaded_tests = [] # the names that also run under ThreadSanitizer
foreach layer : ['base', 'config', 'ring', 'proto', 'cluster', 'fleet']
  subdir(layer)
endforeach

# The target suite-NAME is all that the suite NAME needs.
foreach name, sources : unit_tests
  program = executable('test-' + name, sources,
    c_args: '-DTESTS_DIR="@0@"'.format(meson.current_source_dir()),
    dependencies: test_support_dep,
    override_options: test_overrides,
    build_by_default: false,
  )
  alias_target('suite-' + name, program)
  test(name, program,
    suite: ['unit'] + (name in threaded_tests ? ['threaded'] : []),
    # OpenSSL reads its configuration once in a process.
    kwargs: name == 'ring-fips' ? {'timeout': 0} : serverless,
  )
endforeach

subdir('fuzz')
