unit_tests += {
  'cleaning': files('test_cleaning.c', 'stage.c'),
  'journal': files('test_journal.c'),
  'recovery': files('test_recovery.c', 'stage.c'),
}
