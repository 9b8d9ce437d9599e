lib_sources += files('chores.c', 'discover.c', 'fences.c', 'upkeep.c')
