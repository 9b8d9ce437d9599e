integration_tests += {'twemproxy': files('test_twemproxy.c', 'samples.c')}
integration_tests += {'old-peers': files('test_old_peers.c', '../tool/run.c')}
test_dependencies += {'old-peers': [client_support_dep]}

# With -Dtests=enabled, as tools/dev sets it, a missing peer stops the build.
libmemcached_dep = dependency('libmemcached', required: get_option('tests'))
if libmemcached_dep.found()
  integration_tests += {'libmemcached': files('test_libmemcached.c', 'samples.c')}
  test_dependencies += {'libmemcached': [libmemcached_dep]}
endif
