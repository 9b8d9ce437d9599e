unit_tests += {
  'options': files('test_options.c'),
  'servers': files('test_servers.c'),
}
