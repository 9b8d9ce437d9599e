failover_support_dep = declare_dependency(
  link_with: static_library('failover-support', 'crew.c', 'scene.c',
    dependencies: integration_support_dep.partial_dependency(
      compile_args: true, includes: true),
    override_options: test_overrides,
    build_by_default: false,
  ),
  dependencies: client_support_dep,
)

foreach topic : [
  'frozen', 'journal', 'killed', 'late', 'once', 'operator', 'placement', 'return', 'stale',
  'upkeep',
]
  integration_tests += {'failover-' + topic: files('test_' + topic + '.c')}
  test_dependencies += {'failover-' + topic: [failover_support_dep]}
endforeach
threaded_tests += ['failover-killed', 'failover-late', 'failover-return']
