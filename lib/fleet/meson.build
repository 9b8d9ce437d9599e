lib_sources += files(
  'cleaner.c',
  'errand.c',
  'fleet.c',
  'founding.c',
  'keepers.c',
  'names.c',
  'notice.c',
  'polling.c',
  'posting.c',
  'reading.c',
  'recall.c',
  'round.c',
)
