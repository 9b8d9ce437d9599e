/* The linker sends the program's calls of send() and sendmsg() through here. */
#include "loop/loop.h"

#include <sys/socket.h>

static _Thread_local size_t writes;

ssize_t real_send(int fd, const void *bytes, size_t length, int flags) __asm__("__real_send");
ssize_t counted_send(int fd, const void *bytes, size_t length, int flags) __asm__("__wrap_send");
ssize_t real_sendmsg(int fd, const struct msghdr *message, int flags) __asm__("__real_sendmsg");
ssize_t counted_sendmsg(int fd, const struct msghdr *message, int flags) __asm__("__wrap_sendmsg");

ssize_t counted_send(int fd, const void *bytes, size_t length, int flags)
{
    writes++;
    return real_send(fd, bytes, length, flags);
}

ssize_t counted_sendmsg(int fd, const struct msghdr *message, int flags)
{
    writes++;
    return real_sendmsg(fd, message, flags);
}

size_t socket_writes(void)
{
    return writes;
}
