integration_include = include_directories('.')

# A folder per topic adds to these.
integration_tests = {} # name: files(sources)
threaded_tests = [] # the names that also run under ThreadSanitizer
test_dependencies = {} # name: [dependencies beyond the harness]
test_programs = {} # name: [targets that it runs, beyond the tool]
test_defines = {} # name: [compiler arguments]
foreach topic : ['support', 'client', 'secure', 'fanout', 'storm', 'failover', 'loop', 'names', 'tool', 'peers', 'demo', 'readme', 'package', 'manual', 'chaos', 'bench']
  subdir(topic)
endforeach

tools_under_test = is_variable('ringmc_tool') ? [get_variable('ringmc_tool')] : []
path_defines = [
  '-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
  '-DBUILD_DIR="@0@"'.format(meson.project_build_root()),
]
foreach tool : tools_under_test
  path_defines += '-DRINGMC_TOOL="@0@"'.format(tool.full_path())
endforeach

foreach name, sources : integration_tests
  test(name,
    executable('test-' + name, sources,
      c_args: path_defines + test_defines.get(name, []),
      dependencies: [integration_support_dep, test_dependencies.get(name, [])],
      override_options: test_overrides,
      build_by_default: false,
    ),
    depends: tools_under_test + test_programs.get(name, []),
    suite: ['integration'] + (name in threaded_tests ? ['threaded'] : []),
    timeout: 300,
  )
endforeach
