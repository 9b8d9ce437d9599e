integration_support_dep = declare_dependency(
  link_with: static_library('integration-support',
    'clients.c', 'command.c', 'mock.c', 'relay.c', 'relay_link.c', 'scratch.c', 'servers.c',
    'stream.c', 'thread.c', 'twemproxy.c', 'wait.c',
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
