/*
 * Things that a process's handles share, each found by the recipe that it was made from. Those that
 * no handle uses stay for the next one, within bounds.
 */
#ifndef DROPIN_SHELF_H
#define DROPIN_SHELF_H

#include <stdbool.h>
#include <stddef.h>

enum {
    SHELF_MOST_UNUSED = 16,
    SHELF_ALWAYS_KEPT = 2, /* of those, however many servers they have */
    RECIPE_FIRST_ROOM = 2048
};

/* Bytes that say what is wanted. They may hold a password. */
struct recipe {
    char *bytes; /* NULL once memory has run out */
    size_t length;
    size_t room;
    char first_room[RECIPE_FIRST_ROOM];
};

void recipe_begin(struct recipe *recipe);
void recipe_add(struct recipe *recipe, const void *bytes, size_t length);

/* With its NUL. NULL counts as empty. */
void recipe_add_text(struct recipe *recipe, const char *text);
void recipe_end(struct recipe *recipe);

/* The first field of a thing. Its maker sets `servers`. */
struct shelved {
    struct shelved *next;
    size_t users;
    size_t servers;
    size_t recipe_length;
    char *recipe;
};

struct shelf {
    struct shelved *first; /* the last to be given back */
    size_t most_servers;   /* in all unused things together */
    void (*destroy)(struct shelved *thing);
};

/* NULL if there is none. */
struct shelved *shelf_take(struct shelf *shelf, const struct recipe *recipe);

/* Add `thing` and take it, or the like that another thread has added meanwhile. NULL without
 * memory. */
struct shelved *shelf_add(struct shelf *shelf, const struct recipe *recipe, struct shelved *thing);

void shelf_give_back(struct shelf *shelf, struct shelved *thing);

#endif
