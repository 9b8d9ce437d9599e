foreach topic : ['balancer', 'circle', 'diff', 'fips', 'hash', 'md5', 'properties', 'ring', 'vectors', 'walk']
  unit_tests += {'ring-' + topic: files('test_' + topic + '.c', 'rings.c')}
endforeach
threaded_tests += ['ring-balancer']
