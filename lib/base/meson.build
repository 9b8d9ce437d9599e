lib_sources += files('arena.c', 'buffer.c', 'clock.c', 'error.c', 'memory.c', 'waiting.c',
  'words.c')
