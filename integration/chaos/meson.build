chaos_dep = declare_dependency(
  link_with: static_library('chaos',
    'key.c', 'model.c', 'request.c', 'round.c', 'stage.c', 'timeline.c', 'worker.c',
    dependencies: integration_support_dep.partial_dependency(
      compile_args: true, includes: true),
    override_options: test_overrides,
    build_by_default: false,
  ),
  dependencies: client_support_dep,
)

integration_tests += {'chaos': files('test_chaos.c')}
test_dependencies += {'chaos': [chaos_dep]}
threaded_tests += ['chaos']

# Too long for a test; `tools/dev soak` runs it.
executable('soak', 'soak.c',
  dependencies: [integration_support_dep, chaos_dep],
  override_options: test_overrides,
  build_by_default: false,
)
