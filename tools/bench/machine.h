/* The machine that the benchmark runs on: its cores, clocks and heap. */
#ifndef TOOLS_BENCH_MACHINE_H
#define TOOLS_BENCH_MACHINE_H

#include <stddef.h>

struct machine {
    int core;              /* the one that clients and servers share */
    int other_core;        /* -1 if this process may use no other */
    char description[256]; /* printable ASCII */
};

/* Pin this process, and so all that it starts, to the last core that it may use. */
struct machine machine_claim(void);

void pin_this_thread(int core);

/* It may run on either, and so may all that it starts. */
void pin_this_thread_to_two(int core, int other_core);

double wall_ns(void);

/* User and system time of all this process's threads, without the servers'. */
double cpu_ns(void);

/* The bytes that malloc() has handed out and not got back. */
double heap_bytes(void);

#endif
