/*
 * Directed tests in the simulated world. Time is free there, so scenes use real timeouts.
 *
 *     scene_begin(2);
 *     ringmc_client *client = new_client("01", "replicas=2 timeout=1s");
 *     const char *key = key_on(client, 0);
 *     assert_ok(set(client, key, "v"));
 *     sim_server_freeze(server(0));
 *     assert_value(client, key, "v");
 *     scene_end();
 *
 * Strings that these calls return last until scene_end(). SCENE_TRACE=NAME in the environment
 * prints the history of the test NAME, and SCENE_SEED=N gives the network other delays.
 */
#ifndef SIM_SCENES_SCENE_H
#define SIM_SCENES_SCENE_H

#include "support/suite.h"
#include "world/loop.h"
#include "world/names.h"
#include "world/network.h"

#include <ringmc/ringmc.h>

/* A new world with `servers` servers. A test may play several scenes, one after another. */
void scene_begin(size_t servers);

/* The same with a chance of its own, whatever SCENE_SEED says. */
void scene_begin_with_seed(size_t servers, uint64_t seed);

/* Free the clients, and check that they leave no memory and no descriptor behind. */
void scene_end(void);

struct sim_server *server(size_t index);

/* From the calling fiber's process. */
struct sim_path *path_to(size_t index);

/* That path, both ways. */
void cut(size_t index, bool is_cut);

const char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A server list, with a character for each server: '0' to '9' by address, 'a' to 'j' by name. */
const char *list_of(const char *servers);

/* Have server `endpoint` answer discovery with a new version of the list. */
void publish(size_t endpoint, const char *servers);

/*
 * A client in the calling fiber's process. `servers` is as for list_of(), a real list, or NULL.
 * `options` has words such as "timeout=1s". After the word "loop", what this fiber sends through
 * the calls below goes through an event loop's channel.
 */
ringmc_client *new_client(const char *servers, const char *options);

/* Before the scene's end. */
void free_client(ringmc_client *client);

/* NULL unless the client has one, and for other fibers. */
struct sim_loop *loop_of(ringmc_client *client);

/* Both are as for list_of(); `previous` may be NULL. */
void set_servers(ringmc_client *client, const char *servers, const char *previous);

/* Looking on. Servers go by their number in the world, not by their place in a list. */

size_t owner_of(ringmc_client *client, const char *key);

/* A key that the scene has not had yet, which server `index` owns. */
const char *key_on(ringmc_client *client, size_t index);

uint64_t metric(ringmc_client *client, size_t index, ringmc_metric which);
bool is_up(ringmc_client *client, size_t index);

/* How often the client has reported `event`, for any server. */
size_t events(ringmc_client *client, ringmc_event event);

/* What the server itself holds, or "(miss)". */
const char *held_by(size_t index, const char *key);

/* The same in full. False if it holds nothing. */
bool item_held_by(size_t index, const char *key, struct mc_item *item);

/* The server must hold the item. */
void evict(size_t index, const char *key);

/* The time, less all that the calling fiber could not help: see sim_excused(). */
int64_t waited(void);

/* Calls. */

ringmc_status run(ringmc_client *client, ringmc_batch *batch);

/* For a client that the scene did not make. Without a loop it blocks. */
ringmc_status run_on(struct sim_loop *loop, ringmc_batch *batch);

/* `value` may be NULL. It is not copied. */
ringmc_entry *add_entry(ringmc_batch *batch, ringmc_op op, const char *key, const char *value);

/* One entry. A cas reads its CAS value first. */
ringmc_status call(ringmc_client *client, ringmc_op op, const char *key, const char *value);
ringmc_status set(ringmc_client *client, const char *key, const char *value);
ringmc_status delete_key(ringmc_client *client, const char *key);
ringmc_status flush_all(ringmc_client *client);

/* The value, "(miss)", or a failure such as "(timed out)". */
const char *get(ringmc_client *client, const char *key);

#define assert_value(client, key, value) ck_assert_str_eq(get((client), (key)), (value))
#define assert_miss(client, key) assert_value(client, key, "(miss)")
#define assert_value_or_miss(client, key, value)                                                   \
    assert_value_or_miss_at(get((client), (key)), (key), (value), __FILE__, __LINE__)
void assert_value_or_miss_at(const char *actual, const char *key, const char *value,
                             const char *file, int line);

/* Letting time pass. */

/* Make no call for `duration`; an event loop goes on turning. */
void rest(ringmc_client *client, int64_t duration);

/* A get of a key that no scene stores, which server `index` owns. */
ringmc_status nudge(ringmc_client *client, size_t index);

/* Nudge the first server of the list every 10 ms. */
void keep_calling(ringmc_client *client, int64_t duration);

/* Keep calling until the server is readmitted. It fails after a minute. */
void await_return(ringmc_client *client, size_t index);

/* Have the server refuse, keeping its items, and have the client notice. */
void take_out(ringmc_client *client, size_t index);
void bring_back(ringmc_client *client, size_t index);

/*
 * Play a scene with a pause at its first step, then at its second, and so on past its last. `play`
 * calls begin_pause() and end_pause() around the steps in question, in one fiber.
 */
void pause_at_each_step(void (*play)(const char *options), const char *options);

/* `meanwhile`, unless NULL, runs in a fiber of its own once the pause has begun. */
void begin_pause(int64_t duration, void (*meanwhile)(void *data), void *data);
void end_pause(void);

/* Options that should make no difference to a promise. For add_table_test(). */
extern const char *const ways[6];

/* Many keys at once: k0, k1 and so on, all with one value. NULL deletes them. */
void write_keys(ringmc_client *client, size_t count, const char *value);

/* Returns how many hit. Any other value, or a failure, fails the test. NULL allows only misses. */
size_t read_keys(ringmc_client *client, size_t count, const char *value);

/* A hook for the common case: what happens to requests that contain `part`, or to their replies. */
struct trap {
    const char *part;
    enum sim_direction direction; /* SIM_DOWN lets the request run, and catches its reply */
    enum sim_verdict verdict;
    const char *answer; /* if not NULL, it is sent to the client */
    int64_t delay;      /* for so long the server then leaves the connection alone */
    size_t most;        /* catch no more than these; 0 for no limit */
    size_t caught;
    uint64_t marked_conn; /* the one whose next reply is to be caught */
};

/* It replaces the server's hook, and NULL removes that. `trap` must last as long. */
void set_trap(size_t index, struct trap *trap);

#endif
