integration_tests += {
  'tool-cluster': files('test_cluster.c', 'run.c'),
  'tool-items': files('test_items.c', 'run.c'),
  'tool-offline': files('test_offline.c', 'run.c'),
  'tool-shell': files('test_shell.c', 'run.c'),
}
