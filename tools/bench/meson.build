# Optional, so that a plain build needs no libmemcached.
bench_peer_dep = dependency('libmemcached', required: false)
if bench_peer_dep.found()
  ringmc_bench = executable('ringmc-bench',
    'chart.c',
    'jobs_dropin.c',
    'jobs_ejection.c',
    'jobs_memory.c',
    'jobs_requests.c',
    'jobs_ring.c',
    'jobs_scale.c',
    'jobs_settings.c',
    'jobs_sharing.c',
    'keys.c',
    'machine.c',
    'main.c',
    'race.c',
    'scores.c',
    'stage.c',
    'with_libmemcached.c',
    'with_loop.c',
    'with_ringmc.c',
    'with_sockets.c',
    'worker.c',
    c_args: strict_args + [
      '-DWORKER_FOLDER="@0@"'.format(meson.current_source_dir()),
      '-DDROPIN_FOLDER="@0@"'.format(meson.project_build_root() / 'lib' / 'dropin'),
    ],
    dependencies: [ringmc_dep, pool_dep, bench_peer_dep],
    link_depends: dropin_lib, # the workers load it
    build_by_default: false,
  )
endif
