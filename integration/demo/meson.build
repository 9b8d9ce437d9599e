integration_tests += {'demo': files('test_demo.c')}
test_programs += {'demo': [ringmc_demo]}
test_defines += {'demo': ['-DRINGMC_DEMO="@0@"'.format(ringmc_demo.full_path())]}
