#ifndef TESTS_SUPPORT_OVERHEAD_H
#define TESTS_SUPPORT_OVERHEAD_H

/*
 * The leak check at the end of each test reads all static data, megabytes of which are the
 * sanitizer's own. If that is mapped before the forks, no test takes a fault for each page.
 */
void map_static_data(void);

#endif
