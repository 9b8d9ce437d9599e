# For LD_PRELOAD. Programs without a sanitizer load them too.
preloads = []
foreach name : ['long_poll', 'no_orphans']
  preloads += shared_module(name.replace('_', '-'), name + '.c',
    c_args: '-fno-sanitize=all',
    link_args: '-fno-sanitize=all',
    build_by_default: false,
  )
endforeach

# Debian's programs do not bring the runtime that a sanitized library needs.
asan_runtime = ''
if get_option('b_sanitize').contains('address')
  runtime_name = cc.get_id() == 'clang' ? 'libclang_rt.asan-@0@.so'.format(host_machine.cpu_family()) : 'libasan.so'
  asan_runtime = run_command(cc.cmd_array(), '-print-file-name=' + runtime_name, check: true).stdout().strip()
endif

foreach topic, sources : {
  'fpm': files('test_fpm.c', 'fpm.c', 'locks.c'),
  'perl': files('test_perl.c'),
  'php': files('test_php.c', 'locks.c'),
  'python': files('test_python.c'),
  'tools': files('test_tools.c', 'locks.c'),
}
  name = 'programs-' + topic
  integration_tests += {name: sources + files('program.c')}
  test_dependencies += {name: [client_support_dep]}
  test_programs += {name: preloads + [dropin_lib, dropin_util_lib]}
  test_defines += {name: ['-DASAN_RUNTIME="@0@"'.format(asan_runtime)]}
endforeach
