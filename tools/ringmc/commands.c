#include "commands.h"

#include "nearest.h"

/* clang-format off */
static const ringmc_option_info flags[FLAG_COUNT] = {
    [FLAG_SERVERS] = {"servers", "LIST", "", "the servers, such as cache1:11211,cache2:11211"},
    [FLAG_SERVERS_FILE] = {"servers-file", "FILE", "", "read the list from a file"},
    [FLAG_PREVIOUS_FILE] = {"previous-file", "FILE", "", "read the list of --previous from a file"},
    [FLAG_PASSWORD_FILE] = {"password-file", "FILE", "", "for --auth, instead of RINGMC_PASSWORD"},
    [FLAG_JSON] = {"json", NULL, "", "print JSON"},
    [FLAG_VERBOSE] = {"verbose", NULL, "", "report ejections, probes and other events"},
    [FLAG_HELP] = {"help", NULL, "", "show help, also for a command"},
    [FLAG_VERSION] = {"version", NULL, "", "show ringmc's version"},
    [FLAG_TTL] = {"ttl", "S", "", "lifetime in seconds from now; 0 is no limit"},
    [FLAG_EXPIRY] = {"expiry", "UNIXTIME", "", "lifetime as a point in time instead"},
    [FLAG_FLAGS] = {"flags", "N", "0", "the 32 bits stored beside the value"},
    [FLAG_CAS] = {"cas", "N", "", "the CAS value that gets printed"},
    [FLAG_GROUP] = {"group", "KEY", "", "use the server that owns this key"},
    [FLAG_YES] = {"yes", NULL, "", "do not ask"},
    [FLAG_PROMETHEUS] = {"prometheus", NULL, "", "print Prometheus's text format"},
    [FLAG_INTERVAL] = {"interval", "SECONDS", "1", "time between rounds, such as 5, 0.5 or 200ms"},
    [FLAG_ROUNDS] = {"count", "N", "", "stop after this many rounds"},
    [FLAG_SVG] = {"svg", "FILE", "", "also draw the ring; - prints the drawing alone"},
    [FLAG_TO] = {"to", "LIST", "", "the new server list, in full"},
    [FLAG_TO_FILE] = {"to-file", "FILE", "", "read the new list from a file"},
    [FLAG_DELETE_OLD] = {"delete-old", NULL, "", "then delete each old copy whose new servers have the key"},
    [FLAG_DRY_RUN] = {"dry-run", NULL, "", "change nothing; count the items that the new list places elsewhere, copied already or not"},
    [FLAG_RATE] = {"rate", "N", "", "move at most this many items a second"},
    [FLAG_LOG] = {"log", "stderr|syslog|FILE", "", "where the drop-in reports events; --verbose is --log stderr"},
};

#define ITEM_FLAGS FLAG_BIT(GROUP)
#define TIMED_FLAGS (ITEM_FLAGS | FLAG_BIT(TTL) | FLAG_BIT(EXPIRY))
#define STORE_FLAGS (TIMED_FLAGS | FLAG_BIT(FLAGS))

#define FROM_INPUT "Without VALUE, the exact bytes of standard input are used.\n"
#define TTL_IS "TTL is seconds from now, or 0 for no limit. Leave it out with --ttl or --expiry.\n"
#define KEEPS "The item keeps its flags and lifetime: any but 0 for them is refused.\n"
#define NEEDS_META "Needs memcached 1.6.10 or later, and the text protocol.\n"
#define LISTS "Here --timeout is " LISTING_TIMEOUT " and --deadline " LISTING_DEADLINE ", unless they are given.\n"
#define COUNTS "N is 1 if left out. Prints the new count. A missing key is not created.\n"

static const struct command commands[] = {
    {"get", "KEY...", "print values",
     "One key gives the value's exact bytes; a terminal gets control codes escaped.\n"
     "Several give a line for each hit: key and escaped value.\n",
     "get logo > logo.png", run_item, ITEM_FLAGS, RINGMC_OP_GET},
    {"gets", "KEY...", "print values with their flags and CAS values",
     "A line for each hit: key, escaped value, flags and CAS value.\n",
     "gets user:42", run_item, ITEM_FLAGS, RINGMC_OP_GETS},
    {"gat", "TTL KEY...", "print values, and set a new lifetime", TTL_IS,
     "gat 3600 session:7", run_item, TIMED_FLAGS, RINGMC_OP_GAT},
    {"gats", "TTL KEY...", "do as gets, and set a new lifetime", TTL_IS,
     "gats 3600 session:7", run_item, TIMED_FLAGS, RINGMC_OP_GATS},
    {"set", "KEY [VALUE]", "store a value", FROM_INPUT,
     "set greeting hello --ttl 60", run_item, STORE_FLAGS, RINGMC_OP_SET},
    {"add", "KEY [VALUE]", "store a value if the key is absent", FROM_INPUT,
     "add lock:report mine --ttl 30", run_item, STORE_FLAGS, RINGMC_OP_ADD},
    {"replace", "KEY [VALUE]", "store a value if the key is present", FROM_INPUT,
     "replace logo < logo.png", run_item, STORE_FLAGS, RINGMC_OP_REPLACE},
    {"append", "KEY [VALUE]", "add bytes after a value",
     FROM_INPUT KEEPS,
     "append seen ,42", run_item, STORE_FLAGS, RINGMC_OP_APPEND},
    {"prepend", "KEY [VALUE]", "add bytes before a value",
     FROM_INPUT KEEPS,
     "prepend seen 42,", run_item, STORE_FLAGS, RINGMC_OP_PREPEND},
    {"cas", "KEY [VALUE]", "store a value if the item is unchanged since gets",
     "Needs --cas.\n" FROM_INPUT,
     "cas user:42 Ada --cas 1093", run_item, STORE_FLAGS | FLAG_BIT(CAS), RINGMC_OP_CAS},
    {"incr", "KEY [N]", "add to a counter", COUNTS,
     "incr visits 10", run_item, ITEM_FLAGS, RINGMC_OP_INCR},
    {"decr", "KEY [N]", "subtract from a counter, down to 0", COUNTS,
     "decr stock", run_item, ITEM_FLAGS, RINGMC_OP_DECR},
    {"delete", "KEY...", "remove items", "The exit status is 1 if any was not there.\n",
     "delete user:42 user:43", run_item, ITEM_FLAGS, RINGMC_OP_DELETE},
    {"touch", "KEY TTL", "set a new lifetime", TTL_IS,
     "touch session:7 3600", run_item, TIMED_FLAGS, RINGMC_OP_TOUCH},
    {"inspect", "KEY...", "print values with all that the server knows of them",
     "A line for each hit: key, escaped value, flags, CAS value, seconds to live\n"
     "(-1 for no limit), seconds since its last use, and fresh or stale.\n" NEEDS_META,
     "inspect user:42", run_item, ITEM_FLAGS, RINGMC_OP_INSPECT},
    {"invalidate", "KEY...", "mark items stale, so that one reader refills each",
     "They can still be read. A --ttl other than 0 is their new lifetime.\n" NEEDS_META,
     "invalidate report:7 --ttl 30", run_item, TIMED_FLAGS, RINGMC_OP_INVALIDATE},
    {"shell", "", "run item commands from standard input on one client",
     "Answers each command with one line, and mget with one per key.\n"
     "Its own command 'help' lists the others.\n",
     "shell < warm-up.txt", .run = run_shell},
    {"servers", "", "show how the server list was read (offline)",
     "A line for each server: address, weight, and node name or '-'.\n",
     "servers --servers-file pool.txt", .run = run_servers},
    {"route", "[KEY...]", "show which server owns each key (offline)",
     "A line for each key: key, the server's position from 0, and its address.\n"
     "With --replicas above 1, a fourth field has the other copies' addresses.\n"
     "Without KEY, reads a key per line from standard input.\n",
     "route --servers cache1,cache2 --hash-tag '{}' 'cart:{42}'", .run = run_route},
    {"ring", "", "show each server's share of the keys (offline)",
     "A line for each server: address, weight, its share of the hash space, and the\n"
     "share that its weight asks for. A terminal gets bars.\n",
     "ring --servers cache1,cache2,cache3:11211:2 --svg ring.svg",
     .run = run_ring, .flags = FLAG_BIT(SVG)},
    {"plan", "", "show what a change of list would move (offline)",
     "Needs --to. Gives the exact share of all keys that moves, who gives how much\n"
     "to whom, and what modulo placement would have moved.\n",
     "plan --servers cache1,cache2 --to cache1,cache2,cache3",
     .run = run_plan, .flags = FLAG_BIT(TO) | FLAG_BIT(TO_FILE)},
    {"keys", "", "list every key on every server",
     "A line for each item: key, address, Unix time of expiry or '-', Unix time of\n"
     "last use, and size in bytes. With --namespace, only the keys inside it.\n" LISTS,
     "keys | grep ^session:", .run = run_keys},
    {"detect", "", "find the dialect that the pool was filled in",
     "Samples each server's keys, and prints the dialects that explain where they\n"
     "are, best first: name, share explained, keys sampled, and options to add.\n"
     "Write the list as your clients do, and give their --namespace, --hash-tag and\n"
     "--replicas. The exit status is 1 if none fits, or there are too few keys.\n" LISTS,
     "detect --servers cache1,cache2,cache3", .run = run_detect},
    {"migrate", "", "copy the items that a change of list moves",
     "Needs --to, and the --dialect, --namespace, --hash-tag and --replicas of your\n"
     "clients. Items keep their flags and remaining lifetime. One that is already\n"
     "on its new server is never overwritten.\n"
     "Without --delete-old the old copies stay, and can bring old values back: a\n"
     "second run restores keys that were deleted under the new list, and a return\n"
     "to the old list serves the copies that were left behind.\n"
     "A line for each old server: address, and its items that were listed, strays,\n"
     "moving, copied, present already, gone meanwhile, and failed.\n" LISTS,
     "migrate --servers cache1,cache2 --to cache1,cache2,cache3 --rate 5000",
     .run = run_migrate,
     .flags = FLAG_BIT(TO) | FLAG_BIT(TO_FILE) | FLAG_BIT(DELETE_OLD) | FLAG_BIT(DRY_RUN) | FLAG_BIT(RATE)},
    {"ping", "", "check each server, and time its answer",
     "A line for each server: address, up or down, milliseconds and version.\n",
     "ping --timeout 200", .run = run_ping},
    {"stats", "[GROUP]", "print each server's counters",
     "A line for each counter: address, name and value.\n"
     "GROUP is one of memcached's, such as settings, items or slabs.\n",
     "stats | grep curr_items", .run = run_stats, .flags = FLAG_BIT(PROMETHEUS)},
    {"top", "", "watch each server's load",
     "A terminal gets a view that is refreshed in place; q leaves it.\n"
     "A pipe gets a line for each server and round: Unix time, address, up or down,\n"
     "commands a second, hit ratio, bytes used, their limit, items, evictions a\n"
     "second, connections, and latency in milliseconds.\n",
     "top --interval 5 --count 12 > load.tsv",
     .run = run_top, .flags = FLAG_BIT(INTERVAL) | FLAG_BIT(ROUNDS)},
    {"version", "", "print each server's version",
     "A line for each server: address and version. For ringmc's own, use --version.\n",
     "version", .run = run_version},
    {"flush", "[DELAY]", "drop every item on every server",
     "Drops the items of all namespaces, at once or after DELAY seconds.\n"
     "Asks first on a terminal, and needs --yes elsewhere.\n",
     "flush --yes", .run = run_flush, .flags = FLAG_BIT(YES)},
    {"exec", "-- PROGRAM...", "run a program on ringmc in place of libmemcached",
     "Puts the drop-in libmemcached.so.11 first in LD_LIBRARY_PATH, and adds the\n"
     "settings that you give, and only those, to RINGMC_OPTIONS. --servers replaces\n"
     "the program's own list; RINGMC_SERVERS does not. Without --user, --auth uses\n"
     "the program's own login. All words after the program's name are its own.\n"
     "The exit status is the program's, or 2 for a bad setting, 126 if the program\n"
     "cannot be run, and 127 if it is not found.\n",
     "exec --tls --failover minimal --timeout 500ms -- php app.php",
     .run = run_exec, .flags = FLAG_BIT(LOG)},
    {"help", "[COMMAND]", "show a command's options and an example", "The same as --help.\n",
     "help set", .run = run_help},
};
/* clang-format on */

const ringmc_option_info *flag_info(enum flag flag)
{
    return &flags[flag];
}

const struct command *command_at(size_t index)
{
    return index < COUNT_OF(commands) ? &commands[index] : NULL;
}

const struct command *command_named(const char *name)
{
    struct nearest nearest = {.typed = bytes_of(name)};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i].name, name) == 0) {
            return &commands[i];
        }
        nearest_consider(&nearest, commands[i].name);
    }
    if (nearest.name) {
        complain("there is no command '%.60s'; did you mean '%s'?", name, nearest.name);
    } else {
        complain("there is no command '%.60s'; see 'ringmc --help'", name);
    }
    return NULL;
}
