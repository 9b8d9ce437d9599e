integration_include = include_directories('.')

# A folder per topic adds to these, and to threaded_tests.
integration_tests = {} # name: files(sources)
test_dependencies = {} # name: [dependencies beyond the harness]
test_programs = {} # name: [targets that it runs, beyond the tool]
test_defines = {} # name: [compiler arguments]
foreach topic : ['support', 'client', 'secure', 'fanout', 'storm', 'failover', 'loop', 'names', 'forks', 'fleet', 'tool', 'peers', 'dropin', 'programs', 'demo', 'readme', 'package', 'release', 'manual', 'chaos', 'bench', 'model']
  subdir(topic)
endforeach

path_defines = [
  '-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
  '-DBUILD_DIR="@0@"'.format(meson.project_build_root()),
  '-DRINGMC_TOOL="@0@"'.format(ringmc_tool.full_path()),
]

# These start first, so that no run ends with one long suite by itself.
long_tests = [
  'bench', 'chaos', 'client-commands', 'client-lifetimes', 'failover-journal', 'libmemcached', 'loop',
  'secure', 'storm-previous', 'tool-pool',
]

# These test what stands beside the product, and are not run again under ASan.
aside_tests = ['bench', 'demo', 'harness', 'manual', 'model', 'readme']
# PHP loads its extensions with RTLD_DEEPBIND, which ASan refuses.
aside_tests += ['programs-fpm', 'programs-php']

foreach name, sources : integration_tests
  program = executable('test-' + name, sources,
    c_args: path_defines + test_defines.get(name, []),
    dependencies: [integration_support_dep, test_dependencies.get(name, [])],
    override_options: test_overrides,
    build_by_default: false,
  )
  others = [ringmc_tool, slow_clock] + test_programs.get(name, [])
  alias_target('suite-' + name, program, others)
  test(name, program,
    depends: others,
    suite: ['integration'] + (name in threaded_tests ? ['threaded'] : [])
      + (name in aside_tests ? ['aside'] : []),
    priority: name in long_tests ? 2 : 1,
    timeout: 0, # Check ends a test that hangs
  )
endforeach
