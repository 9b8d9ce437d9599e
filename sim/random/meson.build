random_include = include_directories('.')

# The history and its checks know nothing of the world.
sim_checks = static_library('sim-checks',
  'history/fault.c', 'history/history.c', 'history/query.c', 'history/table.c', 'history/value.c',
  'checks/bounds.c', 'checks/checks.c', 'checks/exceptions.c', 'checks/failures.c',
  'checks/misses.c', 'checks/stale.c', 'checks/values.c', 'checks/verdict.c',
  'runner/lines.c', 'runner/story.c', 'runner/tally.c',
  c_args: strict_args,
  include_directories: [public_include, sim_include, random_include],
  build_by_default: false,
)

sim_random = executable('ringmc-sim',
  'play/caller.c', 'play/faults.c', 'play/lists.c', 'play/mishaps.c', 'play/operator.c',
  'play/order.c', 'play/play.c', 'play/request.c', 'play/scenario.c', 'play/witness.c',
  'runner/campaign.c', 'runner/main.c', 'runner/setting.c', 'runner/trial.c',
  c_args: strict_args,
  include_directories: random_include,
  link_with: sim_checks,
  dependencies: sim_world_dep,
  build_by_default: false,
)

foreach name : ['values', 'bounds']
  program = executable('test-sim-' + name, 'tests/test_@0@.c'.format(name), 'tests/sample.c',
    include_directories: [sim_include, random_include],
    link_with: sim_checks,
    dependencies: test_support_dep,
    override_options: test_overrides,
    build_by_default: false,
  )
  alias_target('suite-sim-' + name, program)
  test('sim-' + name, program, suite: 'sim', kwargs: serverless)
endforeach

# Counts and not times, so that a busy machine plays the same seeds: about a minute in all.
scripts = {
  'command': [],
  'failed-seeds': files('seeds.txt'),
  'new-seeds': is_sanitized ? ['1000001', '100'] : ['1', '2000'],
}
foreach name, arguments : scripts
  alias_target('suite-sim-' + name, sim_random)
  test('sim-' + name, find_program('tests/test-sim-' + name),
    args: [sim_random, arguments],
    suite: ['sim'] + (name == 'command' ? ['aside'] : []),
    priority: name == 'new-seeds' ? 2 : 0,
    timeout: 1800,
  )
endforeach
