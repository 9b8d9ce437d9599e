integration_tests += {'fanout': files('test_fanout.c')}
threaded_tests += ['fanout']
