integration_tests += {'fleet': files('test_fleet.c')}
test_dependencies += {'fleet': [client_support_dep]}
threaded_tests += ['fleet']
