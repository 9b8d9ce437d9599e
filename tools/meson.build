tools_include = include_directories('.')

subdir('pool')
subdir('ringmc')
subdir('demo')
subdir('bench')
