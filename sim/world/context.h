/* Stacks, and switching between them with no system call. */
#ifndef SIM_WORLD_CONTEXT_H
#define SIM_WORLD_CONTEXT_H

#include <stdbool.h>
#include <stddef.h>

#ifndef __x86_64__
#include <ucontext.h>
#endif

/* All zeros stands for the thread's own stack. */
struct sim_context {
#ifdef __x86_64__
    void *stack_pointer;
#else
    ucontext_t registers;
#endif
    void *stack;         /* NULL if it is not ours */
    void (*entry)(void); /* never returns */
    const void *bottom;  /* these two are for AddressSanitizer */
    size_t size;
};

void sim_context_init(struct sim_context *context, void (*entry)(void));

/* Keep its stack for the next context. It must not be running. */
void sim_context_destroy(struct sim_context *context);

void sim_context_switch(struct sim_context *from, struct sim_context *to, bool is_for_good);

#endif
