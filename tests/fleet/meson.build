unit_tests += {'notice': files('test_notice.c')}
