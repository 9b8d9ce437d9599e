if is_variable('ringmc_bench')
  integration_tests += {'bench': files('test_bench.c')}
  test_programs += {'bench': [ringmc_bench]}
  test_defines += {'bench': ['-DRINGMC_BENCH="@0@"'.format(ringmc_bench.full_path())]}
endif
