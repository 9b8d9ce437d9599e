lib_sources += files('link.c', 'resolver.c', 'socket.c', 'tls.c', 'tls_context.c')
