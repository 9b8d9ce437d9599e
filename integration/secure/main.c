#include "secure/secure.h"

void add_tests(TCase *tests)
{
    add_login_tests(tests);
    add_misfit_tests(tests);
    add_tls_tests(tests);
    add_tls_failure_tests(tests);
    add_tool_tests(tests);
}
