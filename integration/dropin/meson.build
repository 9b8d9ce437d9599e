if not libmemcached_dep.found()
  subdir_done()
endif

original_folder = libmemcached_dep.get_variable('libdir')
dropin_defines = [
  '-DORIGINAL_DIR="@0@"'.format(original_folder),
  '-DDROPIN_DIR="@0@"'.format(meson.project_build_root() / 'lib' / 'dropin'),
  '-DIS_SANITIZED=@0@'.format(is_sanitized.to_int()),
]
original_headers_dep = libmemcached_dep.partial_dependency(compile_args: true, includes: true)

# Programs as users have them: built with the original's headers, and run on the drop-in.
foreach topic : ['calls', 'failures', 'process', 'settings']
  name = 'dropin-' + topic
  integration_tests += {name: files('test_' + topic + '.c', 'handles.c')}
  test_dependencies += {name: [
    names_support_dep, original_headers_dep,
    declare_dependency(link_with: [dropin_lib, dropin_util_lib]),
  ]}
  test_defines += {name: dropin_defines}
endforeach
threaded_tests += ['dropin-process']

# These load the libraries themselves.
integration_tests += {
  'dropin-abi': files('test_abi.c', 'prototypes/prototypes.c'),
  'dropin-twin': files('test_twin.c'),
}
foreach name : ['dropin-abi', 'dropin-twin']
  test_dependencies += {name: [client_support_dep, original_headers_dep]}
  test_programs += {name: [dropin_lib, dropin_util_lib]}
  test_defines += {name: dropin_defines}
endforeach
