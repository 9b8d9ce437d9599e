/* The name that a mistyped word most likely stands for. */
#ifndef TOOL_NEAREST_H
#define TOOL_NEAREST_H

#include "tool.h"

/* Start with `{.typed = ...}`. */
struct nearest {
    struct bytes typed;
    const char *name; /* NULL while none is near */
    size_t distance;
};

/* Of names that are equally near, the first stays. */
void nearest_consider(struct nearest *nearest, const char *name);

#endif
