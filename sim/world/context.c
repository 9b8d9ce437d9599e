#include "world/context.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define HAS_ASAN
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define HAS_ASAN
#endif

#ifdef HAS_ASAN
#include <sanitizer/asan_interface.h>
#endif

enum {
    STACK_SIZE = 512 * 1024,
    GUARD_SIZE = 64 * 1024
};

/* Stacks outlast worlds, as mapping one is slow. A spare one's first word leads to the next. */
static void *spare_stacks;
static struct sim_context *leaving;
static struct sim_context *entering;

static void *take_stack(void)
{
    if (spare_stacks) {
        void *stack = spare_stacks;
        memcpy(&spare_stacks, stack, sizeof spare_stacks);
        return stack;
    }
    char *pages = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (pages == MAP_FAILED || mprotect(pages, GUARD_SIZE, PROT_NONE) != 0) {
        perror("cannot map a fiber's stack");
        abort();
    }
    return pages + GUARD_SIZE;
}

void sim_context_destroy(struct sim_context *context)
{
    if (!context->stack) {
        return;
    }
#ifdef HAS_ASAN
    __asan_unpoison_memory_region(context->stack, STACK_SIZE);
#endif
    memcpy(context->stack, &spare_stacks, sizeof spare_stacks);
    spare_stacks = context->stack;
    context->stack = NULL;
}

static void finish_switch(void *fake_stack)
{
#ifdef HAS_ASAN
    __sanitizer_finish_switch_fiber(fake_stack, &leaving->bottom, &leaving->size);
#endif
    (void)fake_stack;
}

static void start(void)
{
    finish_switch(NULL);
    entering->entry();
}

#ifdef __x86_64__

enum {
    SAVED_REGISTERS = 6
};

/* swapcontext() would set the signal mask each time. */
void sim_swap_stacks(void **save, void *resume);
__asm__(".pushsection .text\n"
        ".globl sim_swap_stacks\n"
        ".type sim_swap_stacks, @function\n"
        "sim_swap_stacks:\n"
        "  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
        "  mov %rsp, (%rdi)\n"
        "  mov %rsi, %rsp\n"
        "  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp\n"
        "  ret\n"
        ".popsection\n");

/* From the top: a null return address for start(), then what sim_swap_stacks() pops. */
static void prepare(struct sim_context *context)
{
    void (*const frame[SAVED_REGISTERS + 2])(void) = {[SAVED_REGISTERS] = start};
    context->stack_pointer = (char *)context->stack + STACK_SIZE - sizeof frame;
    memcpy(context->stack_pointer, frame, sizeof frame);
}

static void swap(struct sim_context *from, const struct sim_context *to)
{
    sim_swap_stacks(&from->stack_pointer, to->stack_pointer);
}

#else

static void prepare(struct sim_context *context)
{
    (void)getcontext(&context->registers);
    context->registers.uc_stack = (stack_t){.ss_sp = context->stack, .ss_size = STACK_SIZE};
    makecontext(&context->registers, start, 0);
}

static void swap(struct sim_context *from, const struct sim_context *to)
{
    (void)swapcontext(&from->registers, &to->registers);
}

#endif

void sim_context_init(struct sim_context *context, void (*entry)(void))
{
    void *stack = take_stack();
    *context =
        (struct sim_context){.stack = stack, .entry = entry, .bottom = stack, .size = STACK_SIZE};
    prepare(context);
}

void sim_context_switch(struct sim_context *from, struct sim_context *to, bool is_for_good)
{
    const int own_errno = errno;
    void *fake_stack = NULL;
    leaving = from;
    entering = to;
#ifdef HAS_ASAN
    __sanitizer_start_switch_fiber(is_for_good ? NULL : &fake_stack, to->bottom, to->size);
#endif
    (void)is_for_good;
    swap(from, to);
    finish_switch(fake_stack);
    errno = own_errno;
}
