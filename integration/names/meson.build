names_support_dep = declare_dependency(
  link_with: static_library('names-support', 'config_endpoint.c', 'name_server.c', 'stage.c',
    dependencies: integration_support_dep.partial_dependency(
      compile_args: true, includes: true),
    override_options: test_overrides,
    build_by_default: false,
  ),
  dependencies: client_support_dep,
)

integration_tests += {
  'names-dns': files('test_dns.c'),
  'names-services': files('test_services.c'),
  'names-discovery': files('test_discovery.c', 'bad_endpoints.c'),
}
test_dependencies += {'names-dns': [names_support_dep], 'names-discovery': [names_support_dep]}
test_dependencies += {'names-services': [names_support_dep]}
threaded_tests += ['names-discovery']
