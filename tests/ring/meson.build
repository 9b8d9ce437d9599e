foreach topic : ['balancer', 'diff', 'fips', 'hash', 'properties', 'ring', 'vectors', 'walk']
  unit_tests += {'ring-' + topic: files('test_' + topic + '.c', 'rings.c')}
endforeach
