pool_dep = declare_dependency(
  link_with: static_library('pool', 'endpoint.c', 'pool.c', 'process.c', 'server.c',
    c_args: strict_args,
    include_directories: [public_include, tools_include],
    dependencies: threads_dep,
    build_by_default: false,
  ),
  include_directories: [public_include, tools_include],
  dependencies: threads_dep,
)
