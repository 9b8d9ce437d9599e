subdir('memcached')
