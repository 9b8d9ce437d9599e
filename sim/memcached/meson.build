sim_memcached_dep = declare_dependency(
  link_with: static_library('sim-memcached',
    'binary.c', 'bytes.c', 'commands.c', 'items.c', 'meta.c', 'reports.c', 'server.c', 'session.c',
    'text.c',
    c_args: strict_args,
    include_directories: include_directories('..'),
    dependencies: dependency('libcrypto'),
    build_by_default: false,
  ),
  include_directories: include_directories('..'),
)
