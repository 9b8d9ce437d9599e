ringmc_demo = executable('ringmc-demo', 'dead_writer.c', 'main.c', 'trial.c',
  c_args: strict_args,
  dependencies: [ringmc_dep, pool_dep],
  build_by_default: false,
)
