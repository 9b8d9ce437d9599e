# For its headers, which the page on moving from it is checked against.
libmemcached_headers = dependency('libmemcached', required: get_option('tests'))
if not libmemcached_headers.found()
  subdir_done()
endif

manual_examples = []
foreach name : ['batch', 'cas', 'fetch', 'greeting', 'resize', 'ring', 'trace', 'watch']
  manual_examples += executable('example-' + name, '../../docs/examples' / name + '.c',
    c_args: strict_args,
    dependencies: ringmc_dep,
    build_by_default: false,
  )
endforeach

integration_tests += {'manual': files(
  'manual.c', 'test_examples.c', 'test_limits.c', 'test_names.c', 'test_options.c',
)}
test_programs += {'manual': manual_examples}
test_defines += {'manual': [
  '-DLIBMEMCACHED_INCLUDE="@0@"'.format(libmemcached_headers.get_variable(pkgconfig: 'includedir')),
]}
