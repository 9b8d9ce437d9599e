lib_sources += files(
  'cluster.c',
  'copies.c',
  'discovery.c',
  'discovery_reply.c',
  'journal.c',
  'layout.c',
  'recovery.c',
  'server.c',
  'spreader.c',
  'view.c',
)
