integration_tests += {'model': files('script.c', 'test_model.c', 'twin.c')}
test_dependencies += {'model': [client_support_dep, sim_memcached_dep, dependency('libcrypto')]}
