lib_sources += files('link.c', 'resolver.c', 'socket.c')
