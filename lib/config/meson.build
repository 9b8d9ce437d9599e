lib_sources += files(
  'option_table.c',
  'option_values.c',
  'options.c',
)
