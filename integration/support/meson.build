# Programs without a sanitizer load it too.
slow_clock = shared_module('slow-clock', 'slow_clock.c',
  c_args: '-fno-sanitize=all',
  link_args: '-fno-sanitize=all',
  build_by_default: false,
)

integration_support_dep = declare_dependency(
  link_with: static_library('integration-support',
    'clients.c', 'command.c', 'mock.c', 'relay.c', 'relay_link.c', 'scratch.c', 'servers.c',
    'stream.c', 'thread.c', 'twemproxy.c', 'wait.c',
    c_args: '-DSUPPORT_BUILD_DIR="@0@"'.format(meson.current_build_dir()),
    include_directories: integration_include,
    dependencies: [check_dep, pool_dep],
    override_options: test_overrides,
    build_by_default: false,
  ),
  include_directories: integration_include,
  dependencies: [test_support_dep, pool_dep],
)

integration_tests += {'harness': files('test_harness.c')}
threaded_tests += ['harness']
