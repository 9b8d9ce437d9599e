# A program that uses a sanitized library needs the same compiler and sanitizers.
example_compiler = cc.cmd_array()
if get_option('b_sanitize') != 'none'
  example_compiler += '-fsanitize=' + get_option('b_sanitize')
endif

# The README links against the shared library.
if get_option('default_library') != 'static'
  integration_tests += {'readme': files('test_readme.c')}
  test_programs += {'readme': [libringmc]}
  test_defines += {'readme': ['-DCOMPILER="' + '","'.join(example_compiler) + '"']}
endif
