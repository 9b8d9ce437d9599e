integration_tests += {
  'tool-cluster': files('test_cluster.c', 'run.c'),
  'tool-guards': files('test_guards.c', 'run.c'),
  'tool-items': files('test_items.c', 'run.c'),
  'tool-offline': files('test_offline.c', 'run.c'),
  'tool-pool': files('test_pool.c', 'test_detect.c', 'test_keys.c', 'test_migrate.c', 'run.c'),
  'tool-shell': files('test_shell.c', 'run.c'),
  'tool-views': files('test_views.c', 'test_ring.c', 'test_watch.c', 'run.c'),
}

# Linked with the system's library, as the programs are that `ringmc exec` is for.
system_libmemcached = dependency('libmemcached', required: get_option('tests'))
if system_libmemcached.found()
  libmemcached_user = executable('libmemcached-user', 'libmemcached_user.c',
    dependencies: [system_libmemcached, cc.find_library('dl', required: false)],
    override_options: test_overrides,
    build_by_default: false,
  )
  integration_tests += {'tool-exec': files('test_exec.c', 'test_exec_settings.c', 'run.c')}
  test_dependencies += {'tool-exec': [client_support_dep]}
  test_programs += {'tool-exec': [libmemcached_user, dropin_lib, dropin_util_lib]}
endif
