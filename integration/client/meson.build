integration_tests += {}
