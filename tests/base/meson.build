foreach topic : ['arena', 'buffer', 'clock', 'error', 'memory']
  unit_tests += {topic: files('test_' + topic + '.c')}
endforeach
