lib_sources += files(
  'binary_decode.c',
  'binary_encode.c',
  'command.c',
  'decoder.c',
  'key.c',
  'lifetime.c',
  'meta.c',
  'metadump.c',
  'text.c',
  'text_decode.c',
  'text_encode.c',
  'text_errors.c',
)
