#include "screen.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

/* The second screen, no cursor, and no wrapping of long lines. */
static const char take_codes[] = "\x1b[?1049h\x1b[?25l\x1b[?7l";
static const char give_codes[] = "\x1b[?7h\x1b[?25h\x1b[?1049l";

static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH};
static struct sigaction old_actions[COUNT_OF(signals)];
static struct termios old_mode;
static bool reads_keys;

static void send_codes(const char *codes)
{
    const ssize_t written = write(STDOUT_FILENO, codes, strlen(codes));
    (void)written; /* a terminal that has gone needs none */
}

static void take(void)
{
    if (reads_keys) {
        struct termios mode = old_mode;
        mode.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        mode.c_cc[VMIN] = 1;
        mode.c_cc[VTIME] = 0;
        (void)tcsetattr(STDIN_FILENO, TCSANOW, &mode);
    }
    send_codes(take_codes);
}

static void give_back(void)
{
    send_codes(give_codes);
    if (reads_keys) {
        (void)tcsetattr(STDIN_FILENO, TCSANOW, &old_mode);
    }
}

/* The work is done here, as the main flow may be waiting for a silent server. */
static void on_signal(int number)
{
    if (number == SIGWINCH) {
        return; /* it has ended the wait */
    }
    const int saved_errno = errno;
    struct sigaction own;
    give_back();
    (void)sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, &own);
    (void)raise(number);
    /* Continued after Ctrl-Z. */
    (void)sigaction(number, &own, NULL);
    take();
    errno = saved_errno;
}

void screen_enter(void)
{
    static char picture[1 << 16]; /* one write for each, so that it does not flicker */
    (void)setvbuf(stdout, picture, _IOFBF, sizeof picture);
    /* A background job would be stopped for changing the mode. */
    const pid_t foreground = tcgetpgrp(STDIN_FILENO);
    reads_keys =
        (foreground < 0 || foreground == getpgrp()) && tcgetattr(STDIN_FILENO, &old_mode) == 0;
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_NODEFER | SA_RESTART};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        (void)sigaction(signals[i], NULL, &old_actions[i]);
        if (old_actions[i].sa_handler != SIG_IGN) {
            (void)sigaction(signals[i], &action, NULL);
        }
    }
    take();
}

void screen_leave(void)
{
    give_back();
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        (void)sigaction(signals[i], &old_actions[i], NULL);
    }
}

void screen_clear(void)
{
    (void)fputs("\x1b[H\x1b[J", stdout);
}

static enum screen_event event_of(char key)
{
    switch (key) {
    case 'q':
    case 'Q':
        return SCREEN_QUIT;
    case 'k':
    case 'A': /* the last byte of an arrow key */
        return SCREEN_SCROLL_UP;
    case 'j':
    case 'B':
        return SCREEN_SCROLL_DOWN;
    default:
        return SCREEN_REDRAW;
    }
}

enum screen_event screen_wait(double until_s)
{
    const double left_ms = (until_s - now_s()) * 1000;
    struct pollfd keyboard = {.fd = reads_keys ? STDIN_FILENO : -1, .events = POLLIN};
    const int ready = poll(&keyboard, 1, left_ms > 0 ? (int)left_ms + 1 : 0);
    if (ready <= 0) {
        return ready == 0 ? SCREEN_TIME_UP : SCREEN_REDRAW;
    }
    char key = '\0';
    return read(STDIN_FILENO, &key, 1) == 1 ? event_of(key) : SCREEN_QUIT;
}
