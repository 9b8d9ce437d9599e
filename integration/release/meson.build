# As for the packaging tests, only an ordinary build has these.
if not is_variable('package_environment')
  subdir_done()
endif

foreach topic, needed : {'abi': [libringmc], 'behaviour': [ringmc_tool]}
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
