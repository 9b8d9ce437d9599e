lib_sources += files(
  'conn.c',
  'crowding.c',
  'ending.c',
  'fence.c',
  'group.c',
  'login.c',
  'receive.c',
  'send.c',
  'service.c',
  'silence.c',
  'watches.c',
  'withdraw.c',
)
