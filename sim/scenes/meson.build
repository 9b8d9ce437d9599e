scene_dep = declare_dependency(
  link_with: static_library('sim-scene', 'scene.c', 'scene_calls.c', 'scene_pauses.c', 'openings.c',
    'crowd.c', 'fetching.c', 'throng.c', 'sharing.c',
    include_directories: sim_include,
    dependencies: test_support_dep.partial_dependency(compile_args: true, includes: true),
    override_options: test_overrides,
    build_by_default: false,
  ),
  dependencies: [sim_world_dep, test_support_dep],
)

# test_NAME.c is the suite scene-NAME.
scenes = [
  'blame',
  'bounds',
  'copies',
  'crowding',
  'deadlines',
  'fetch',
  'fetch-empty',
  'fetch-races',
  'fleet',
  'fleet-cost',
  'former',
  'healing',
  'hedging',
  'idle',
  'journal',
  'lanes',
  'lists',
  'loss',
  'moves',
  'names',
  'order',
  'pauses',
  'peers',
  'probes',
  'repair',
  'return',
  'services',
  'shared',
  'shared-cost',
  'shared-records',
  'silence',
  'stale',
  'trace',
  'upkeep',
  'world',
]

foreach name : scenes
  program = executable('test-scene-' + name, 'test_@0@.c'.format(name.underscorify()),
    dependencies: scene_dep,
    override_options: test_overrides,
    build_by_default: false,
  )
  alias_target('suite-scene-' + name, program)
  test('scene-' + name, program,
    suite: 'sim',
    priority: name in ['order', 'pauses'] ? 2 : 0, # the longest start first
    kwargs: serverless,
  )
endforeach
