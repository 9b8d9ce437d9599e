#include "shelf.h"

#include "process.h"

#include <stdlib.h>
#include <string.h>

void recipe_begin(struct recipe *recipe)
{
    recipe->bytes = recipe->first_room;
    recipe->length = 0;
    recipe->room = sizeof recipe->first_room;
}

void recipe_end(struct recipe *recipe)
{
    if (recipe->bytes) {
        explicit_bzero(recipe->bytes, recipe->length);
    }
    if (recipe->bytes != recipe->first_room) {
        free(recipe->bytes);
    }
}

static void make_room(struct recipe *recipe, size_t room)
{
    char *bytes = malloc(room);
    if (bytes) {
        memcpy(bytes, recipe->bytes, recipe->length);
    }
    recipe_end(recipe);
    recipe->bytes = bytes;
    recipe->room = room;
}

void recipe_add(struct recipe *recipe, const void *bytes, size_t length)
{
    if (recipe->bytes && length > recipe->room - recipe->length) {
        make_room(recipe, 2 * (recipe->length + length));
    }
    if (recipe->bytes) {
        memcpy(recipe->bytes + recipe->length, bytes, length);
        recipe->length += length;
    }
}

void recipe_add_text(struct recipe *recipe, const char *text)
{
    recipe_add(recipe, text ? text : "", text ? strlen(text) + 1 : 1);
}

static struct shelved *take_locked(const struct shelf *shelf, const struct recipe *recipe)
{
    for (struct shelved *thing = shelf->first; thing; thing = thing->next) {
        if (thing->recipe_length == recipe->length &&
            memcmp(thing->recipe, recipe->bytes, recipe->length) == 0) {
            thing->users++;
            return thing;
        }
    }
    return NULL;
}

struct shelved *shelf_take(struct shelf *shelf, const struct recipe *recipe)
{
    if (!recipe->bytes) {
        return NULL;
    }
    process_lock();
    struct shelved *thing = take_locked(shelf, recipe);
    process_unlock();
    return thing;
}

static void destroy(const struct shelf *shelf, struct shelved *thing)
{
    if (thing->recipe) {
        explicit_bzero(thing->recipe, thing->recipe_length);
    }
    free(thing->recipe);
    shelf->destroy(thing);
}

struct shelved *shelf_add(struct shelf *shelf, const struct recipe *recipe, struct shelved *thing)
{
    thing->recipe = recipe->bytes ? malloc(recipe->length) : NULL;
    if (!thing->recipe) {
        destroy(shelf, thing);
        return NULL;
    }
    memcpy(thing->recipe, recipe->bytes, recipe->length);
    thing->recipe_length = recipe->length;
    thing->users = 1;

    process_lock();
    struct shelved *earlier = take_locked(shelf, recipe);
    if (!earlier) {
        thing->next = shelf->first;
        shelf->first = thing;
    }
    process_unlock();
    if (earlier) {
        destroy(shelf, thing);
    }
    return earlier ? earlier : thing;
}

static void move_to_front(struct shelf *shelf, struct shelved *thing)
{
    struct shelved **link = &shelf->first;
    while (*link != thing) {
        link = &(*link)->next;
    }
    *link = thing->next;
    thing->next = shelf->first;
    shelf->first = thing;
}

/* Returns what it has taken off, as a list. */
static struct shelved *trim(struct shelf *shelf)
{
    struct shelved *surplus = NULL;
    size_t unused = 0;
    size_t servers = 0;
    for (struct shelved **link = &shelf->first; *link;) {
        struct shelved *thing = *link;
        const bool is_unused = thing->users == 0;
        unused += is_unused;
        servers += is_unused ? thing->servers : 0;
        if (is_unused && unused > SHELF_ALWAYS_KEPT &&
            (unused > SHELF_MOST_UNUSED || servers > shelf->most_servers)) {
            *link = thing->next;
            thing->next = surplus;
            surplus = thing;
        } else {
            link = &thing->next;
        }
    }
    return surplus;
}

void shelf_give_back(struct shelf *shelf, struct shelved *thing)
{
    struct shelved *surplus = NULL;
    process_lock();
    if (--thing->users == 0) {
        move_to_front(shelf, thing);
        surplus = trim(shelf);
    }
    process_unlock();
    while (surplus) {
        struct shelved *next = surplus->next;
        destroy(shelf, surplus);
        surplus = next;
    }
}
