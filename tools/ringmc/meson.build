tool_include = include_directories('.')

tool_sources = files(
  'admin/copier.c',
  'admin/detect.c',
  'admin/errand.c',
  'admin/keys.c',
  'admin/load.c',
  'admin/migrate.c',
  'admin/plan.c',
  'admin/pool_map.c',
  'admin/prometheus.c',
  'admin/ring.c',
  'admin/ring_svg.c',
  'admin/sample.c',
  'admin/spool.c',
  'admin/top.c',
  'cluster.c',
  'commands.c',
  'escape.c',
  'exec/dropin.c',
  'exec/exec.c',
  'exec/loader.c',
  'exec/rehearsal.c',
  'exec/settings.c',
  'help.c',
  'input.c',
  'invocation.c',
  'items.c',
  'main.c',
  'nearest.c',
  'output.c',
  'password.c',
  'placement.c',
  'progress.c',
  'request.c',
  'screen.c',
  'shell.c',
  'terminal.c',
  'tool.c',
  'words.c',
)

# `ringmc exec` goes from its own folder to the drop-in's.
tool_defines = [
  '-DINSTALLED_TOOL_DIR="@0@"'.format(get_option('prefix') / get_option('bindir')),
  '-DINSTALLED_DROPIN_DIR="@0@"'.format(get_option('prefix') / dropin_install_dir),
  '-DBUILT_DROPIN_DIR="lib/dropin"',
]

install_data('ringmc.bash',
  rename: 'ringmc',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
