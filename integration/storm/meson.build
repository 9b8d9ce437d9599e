storm_support_dep = declare_dependency(
  link_with: static_library('storm-support', 'homes.c', 'old_server.c', 'writes.c',
    dependencies: integration_support_dep.partial_dependency(
      compile_args: true, includes: true),
    override_options: test_overrides,
    build_by_default: false,
  ),
)

foreach topic : [
  'aliases', 'allocations', 'fetcher', 'healing', 'lease', 'lists', 'meta', 'no-meta', 'previous',
  'races', 'replicas', 'spreading',
]
  integration_tests += {'storm-' + topic: files('test_' + topic.underscorify() + '.c')}
  test_dependencies += {'storm-' + topic: [storm_support_dep, client_support_dep]}
endforeach
threaded_tests += ['storm-lists', 'storm-races']
