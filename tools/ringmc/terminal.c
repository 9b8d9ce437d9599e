#include "terminal.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

bool terminal_moves_cursor(int fd)
{
    const char *kind = getenv("TERM");
    return isatty(fd) == 1 && !(kind && strcmp(kind, "dumb") == 0);
}

bool terminal_takes_colour(int fd)
{
    const char *refusal = getenv("NO_COLOR");
    return terminal_moves_cursor(fd) && !(refusal && *refusal != '\0');
}

struct terminal_size terminal_size(int fd)
{
    struct winsize size = {0};
    (void)ioctl(fd, TIOCGWINSZ, &size);
    return (struct terminal_size){size.ws_col > 0 ? size.ws_col : 80U,
                                  size.ws_row > 0 ? size.ws_row : 24U};
}
