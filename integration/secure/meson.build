integration_tests += {
  'secure': files('main.c', 'refusal.c', 'test_login.c', 'test_misfits.c',
    'test_tls.c', 'test_tls_failures.c', 'test_tool.c', '../tool/run.c'),
  'secure-engine': files('test_engine.c', 'poll_loop.c'),
  'secure-renewal': files('test_renewal.c'),
}
test_dependencies += {'secure': [client_support_dep], 'secure-engine': [client_support_dep]}
test_dependencies += {'secure-renewal': [client_support_dep]}
threaded_tests += ['secure-engine', 'secure-renewal']
