integration_tests += {
  'tool-cluster': files('test_cluster.c', 'run.c'),
  'tool-guards': files('test_guards.c', 'run.c'),
  'tool-items': files('test_items.c', 'run.c'),
  'tool-offline': files('test_offline.c', 'run.c'),
  'tool-pool': files('test_pool.c', 'test_detect.c', 'test_keys.c', 'test_migrate.c', 'run.c'),
  'tool-shell': files('test_shell.c', 'run.c'),
  'tool-views': files('test_views.c', 'test_ring.c', 'test_watch.c', 'run.c'),
}
