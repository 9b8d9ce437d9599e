/* Spares each test two costs that check nothing. */
#include "support/overhead.h"

#include <stdatomic.h>
#include <stddef.h>

enum {
    MARK_SLOTS = 2048,
    SMALLEST_PAGE = 4096
};

/* The linker's --wrap gives these their names. */
void write_mark(const char *file, int line) __asm__("__real__mark_point");
void write_new_mark(const char *file, int line) __asm__("__wrap__mark_point");

/*
 * Check writes to a file after each assertion that holds, to say how far a crashed test had come.
 * Once for each line says nearly as much, and lets loops run at full speed.
 */
void write_new_mark(const char *file, int line)
{
    static const char *_Atomic marked[MARK_SLOTS];
    const char *_Atomic *slot = &marked[(unsigned)line % MARK_SLOTS];
    /* Relaxed, so that ThreadSanitizer sees no order between threads here. */
    if (atomic_exchange_explicit(slot, file, memory_order_relaxed) != file) {
        write_mark(file, line);
    }
}

/* The linker's bounds of the data that starts as zeros. */
extern char edata[], end[];

__attribute__((no_sanitize("address", "thread", "undefined"))) void map_static_data(void)
{
    for (const volatile char *byte = edata; byte < end; byte += SMALLEST_PAGE) {
        (void)*byte;
    }
}
