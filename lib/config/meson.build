lib_sources += files(
  'option_table.c',
  'option_values.c',
  'option_words.c',
  'options.c',
  'server_address.c',
  'server_grammar.c',
  'server_unicode.c',
  'server_words.c',
  'servers.c',
)
