exchange_sources = files('exchange.c')

foreach topic : ['decode', 'encode', 'errors', 'limits']
  unit_tests += {'text-' + topic: files('test_text_' + topic + '.c', 'cases.c') + exchange_sources}
endforeach
unit_tests += {
  'binary': files('test_binary.c', 'cases.c') + exchange_sources,
  'key': files('test_key.c'),
  'lifetime': files('test_lifetime.c'),
  'metadump': files('test_metadump.c', 'cases.c') + exchange_sources,
  'text-meta': files('test_meta.c', 'cases.c') + exchange_sources,
}
