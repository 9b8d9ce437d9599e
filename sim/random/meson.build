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
