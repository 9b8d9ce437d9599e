foreach topic : ['daemon', 'outage']
  integration_tests += {'forks-' + topic: files('test_' + topic + '.c')}
endforeach
test_dependencies += {
  'forks-daemon': [names_support_dep],
  'forks-outage': [failover_support_dep],
}
