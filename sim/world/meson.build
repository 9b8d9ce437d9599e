seam_flags = []
foreach line : import('fs').read(meson.project_source_root() / 'lib' / 'seam.txt').split('\n')
  if line != '' and not line.startswith('#')
    seam_flags += '-Wl,--wrap=' + line
  endif
endforeach

# A partial link of the library's own objects, so that only their calls are diverted: Check, the
# sanitizers and the simulation itself reach the real functions.
seamed_library = custom_target('ringmc-seamed',
  input: libringmc.extract_all_objects(recursive: true),
  output: 'ringmc-seamed.o',
  command: [cc.cmd_array(), '-r', '-nostdlib', seam_flags, '@INPUT@', '-o', '@OUTPUT@'],
)

sim_world_dep = declare_dependency(
  # As an object, it comes before any archive that has the library with its real calls.
  sources: seamed_library,
  link_with: static_library('sim-world',
    'conn.c', 'conn_faults.c', 'context.c', 'descriptor.c', 'fiber.c', 'loop.c', 'memory.c',
    'pipe.c', 'process.c', 'quote.c', 'seam_names.c', 'seam_sharing.c', 'seam_sockets.c',
    'seam_threads.c', 'seam_transfer.c', 'serve.c', 'server.c', 'srv_reply.c', 'timer.c', 'world.c',
    c_args: strict_args,
    include_directories: [public_include, sim_include],
    dependencies: [sim_memcached_dep, lib_deps],
    build_by_default: false,
  ),
  include_directories: [public_include, sim_include],
  dependencies: [sim_memcached_dep, lib_deps],
)
