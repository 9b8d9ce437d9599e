client_support_dep = declare_dependency(
  link_with: static_library('client-support', 'checks.c', 'credentials.c', 'rig.c',
    dependencies: [
      integration_support_dep.partial_dependency(compile_args: true, includes: true),
      dependency('libcrypto'),
    ],
    override_options: test_overrides,
    build_by_default: false,
  ),
)

foreach topic : [
  'allocations', 'batch', 'commands', 'connections', 'ejection', 'fork', 'large', 'lifetimes', 'limits', 'replies',
  'sockets', 'threads', 'time',
]
  integration_tests += {'client-' + topic: files('test_' + topic + '.c')}
  test_dependencies += {'client-' + topic: [client_support_dep]}
endforeach
threaded_tests += ['client-connections', 'client-fork', 'client-threads']
