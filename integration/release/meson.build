# As for the packaging tests, only an ordinary build has these.
if not is_variable('package_environment')
  subdir_done()
endif

# abidiff reads types from debug information, which the library that is shipped may lack.
described_library = shared_library('ringmc-described', lib_sources,
  include_directories: [public_include, lib_include],
  dependencies: lib_deps,
  gnu_symbol_visibility: 'hidden',
  link_args: '-Wl,--version-script=' + symbol_map,
  link_depends: symbol_map,
  override_options: ['optimization=0', 'debug=true', 'unity=off', 'werror=false'],
  build_by_default: false,
)

foreach topic, needed : {'abi': [libringmc, described_library], 'behaviour': [ringmc_tool]}
  alias_target('suite-release-' + topic, needed)
  test('release-' + topic, find_program('test-release-' + topic),
    env: package_environment,
    depends: needed,
    suite: 'integration',
    priority: 3,
    timeout: 1800,
  )
endforeach

# The test compiles these against a release's headers. This is for lint.
executable('release-filler', 'filler.c', 'patience.c',
  link_args: '-Wl,--wrap=ringmc_client_new',
  dependencies: ringmc_dep,
  build_by_default: false,
)
