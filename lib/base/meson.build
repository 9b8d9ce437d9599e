lib_sources += files('arena.c', 'buffer.c', 'clock.c', 'common.c', 'error.c', 'memory.c')
