lib_sources += files('bell.c',
  'link.c', 'socket.c', 'tls.c', 'tls_context.c')
lib_sources += files('tls_files.c', 'tls_renewal.c')
lib_sources += files('resolver.c', 'resolver_channel.c', 'resolver_sockets.c')
lib_sources += files('service_lookup.c', 'service_records.c')

uring_dep = dependency('liburing', version: '>= 2.3', required: get_option('io_uring'),
  include_type: 'system')
lib_deps += uring_dep
lib_sources += files(uring_dep.found() ? ['uring.c', 'uring_queue.c', 'uring_thread.c'] : 'uring_none.c')
