#include "bench/machine.h"

#include "bench/stage.h"

#include <errno.h>
#include <malloc.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

struct processor {
    char model[80];
    bool is_virtual;
    bool has_avx2;
};

static struct processor read_processor(void)
{
    struct processor processor = {.model = "unknown processor"};
    FILE *file = fopen("/proc/cpuinfo", "re");
    if (!file) {
        return processor;
    }
    char line[8192];
    while (fgets(line, sizeof line, file) && line[0] != '\n') {
        sscanf(line, "model name : %79[ -~]", processor.model);
        processor.is_virtual |= strstr(line, " hypervisor") != NULL;
        processor.has_avx2 |= strstr(line, " avx2") != NULL;
    }
    fclose(file);
    return processor;
}

static void describe(struct machine *machine)
{
    const struct processor processor = read_processor();
    struct utsname system = {0};
    uname(&system);
    /* The release without its builder's suffix. */
    const int release_length = (int)strspn(system.release, "0123456789.");
    snprintf(machine->description, sizeof machine->description, "%s (%.16s%s), %ld %s, Linux %.*s",
             processor.model, system.machine, processor.has_avx2 ? ", AVX2" : "",
             sysconf(_SC_NPROCESSORS_ONLN), processor.is_virtual ? "virtual cores" : "cores",
             release_length, system.release);
}

struct machine machine_claim(void)
{
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) {
        die("cannot list the cores: %s", strerror(errno));
    }
    struct machine machine = {.core = -1, .other_core = -1};
    for (size_t core = 0; core < CPU_SETSIZE; core++) {
        if (CPU_ISSET(core, &allowed)) {
            machine.other_core = machine.core;
            machine.core = (int)core;
        }
    }
    pin_this_thread(machine.core);
    describe(&machine);
    return machine;
}

void pin_this_thread_to_two(int core, int other_core)
{
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET((size_t)core, &only);
    CPU_SET((size_t)other_core, &only);
    if (sched_setaffinity(0, sizeof only, &only) != 0) {
        die("cannot pin to core %d: %s", core, strerror(errno));
    }
}

void pin_this_thread(int core)
{
    pin_this_thread_to_two(core, core);
}

static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

double wall_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

double cpu_ns(void)
{
    return read_clock(CLOCK_PROCESS_CPUTIME_ID);
}

double heap_bytes(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}
