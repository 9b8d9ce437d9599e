lib_sources += files('chores.c', 'discover.c', 'fences.c', 'names.c', 'services.c', 'upkeep.c')
