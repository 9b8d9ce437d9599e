libuv_dep = dependency('libuv', required: get_option('tests'))
libevent_dep = dependency('libevent_core', required: get_option('tests'))
if not libuv_dep.found() or not libevent_dep.found()
  subdir_done()
endif

integration_tests += {'loop': files(
  'driver_libevent.c', 'driver_libuv.c', 'driver_poll.c', 'loop.c', 'test_allocations.c',
  'test_callbacks.c', 'test_cancel.c', 'test_faults.c', 'test_mix.c', 'test_order.c', 'test_submit.c',
  'test_trace.c', 'writes.c',
)}
test_dependencies += {'loop': [
  failover_support_dep, libuv_dep, libevent_dep,
  declare_dependency(link_args: ['-Wl,--wrap=send', '-Wl,--wrap=sendmsg']),
]}

if get_option('default_library') != 'static'
  libuv_example = executable('example-libuv', '../../docs/examples/libuv.c',
    c_args: strict_args,
    dependencies: [ringmc_dep, libuv_dep],
    build_by_default: false,
  )
  integration_tests += {'loop-embedding': files('test_embedding.c')}
  test_programs += {'loop-embedding': [libuv_example]}
endif
