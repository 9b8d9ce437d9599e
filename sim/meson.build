sim_include = include_directories('.')

subdir('memcached')
subdir('world')
subdir('scenes')
subdir('random')
