lib_sources += files('arena.c', 'buffer.c', 'clock.c', 'error.c', 'memory.c', 'words.c')
