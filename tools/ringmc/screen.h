/* The whole terminal, for a live view. It is given back on Ctrl-C, Ctrl-Z and other signals too. */
#ifndef TOOL_SCREEN_H
#define TOOL_SCREEN_H

#include "tool.h"

/* Call before any output. */
void screen_enter(void);

void screen_leave(void);

/* Start a new picture, which shows when standard output is flushed. */
void screen_clear(void);

enum screen_event {
    SCREEN_TIME_UP,
    SCREEN_REDRAW,
    SCREEN_SCROLL_UP,
    SCREEN_SCROLL_DOWN,
    SCREEN_QUIT
};

/* Wait for a key, a change of size or the time `until_s` of now_s(). Without a screen, it sleeps.
 */
enum screen_event screen_wait(double until_s);

#endif
