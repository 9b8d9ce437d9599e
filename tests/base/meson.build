foreach topic : ['arena', 'buffer', 'bytes', 'clock', 'error', 'memory']
  unit_tests += {topic: files('test_' + topic + '.c')}
endforeach
