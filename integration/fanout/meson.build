integration_tests += {'fanout': files('rounds.c', 'test_fanout.c')}
threaded_tests += ['fanout']

if uring_dep.found()
  integration_tests += {'fanout-host': files('rounds.c', 'test_host.c')}
  test_dependencies += {'fanout-host': [declare_dependency(
    link_args: ['-Wl,--wrap=io_uring_setup', '-Wl,--wrap=io_uring_enter2'])]}
  threaded_tests += ['fanout-host']
endif
