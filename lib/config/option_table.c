#include "config/option_table.h"

#include "base/memory.h"
#include "config/options.h"

#define FIELD(name) offsetof(ringmc_options, name)

enum {
    DAY_MS = 24 * 60 * 60 * 1000,
    PATH_LENGTH = 4096,
    MONTH_S = 30 * 24 * 60 * 60
};

/* clang-format off */
static const struct ringmc_option table[] = {
    {{"dialect", "NAME", "libmemcached", "whose key placement to follow"},
     RINGMC_OPTION_TEXT, FIELD(dialect), 1, 64},
    {{"points", "N", "", "ring points per unit of weight, for the stable dialect"},
     RINGMC_OPTION_COUNT, FIELD(points), 1, 1000000},
    {{"hash-tag", "XY", "", "hash only the part of a key between X and Y, such as {}"},
     RINGMC_OPTION_TEXT, FIELD(hash_tag), 2, 2},
    {{"namespace", "PREFIX", "", "put this before every key"},
     RINGMC_OPTION_TEXT, FIELD(key_prefix), 1, 200},
    {{"hash-namespace", "auto|on|off", "auto", "hash the namespace too; auto follows the dialect"},
     RINGMC_OPTION_CHOICE, FIELD(hash_namespace), 0, 0},
    {{"binary-keys", NULL, "off", "allow any byte in a key, through meta commands"},
     RINGMC_OPTION_SWITCH, FIELD(binary_keys), 0, 0},
    {{"max-value", "SIZE", "256M", "largest value to send or accept"},
     RINGMC_OPTION_BYTES, FIELD(max_value), 1, 1U << 30},
    {{"timeout", "TIME", "500ms", "longest silence from a server that owes a connect or a reply"},
     RINGMC_OPTION_DURATION, FIELD(timeout), 1, DAY_MS},
    {{"connect-timeout", "TIME", "", "longest wait for a connect, if that differs from timeout"},
     RINGMC_OPTION_DURATION, FIELD(connect_timeout), 1, DAY_MS},
    {{"deadline", "TIME", "10s", "longest whole call"},
     RINGMC_OPTION_DURATION, FIELD(deadline), 1, DAY_MS},
    {{"retry", "TIME", "250ms", "first wait before an ejected server is probed"},
     RINGMC_OPTION_DURATION, FIELD(retry), 1, DAY_MS},
    {{"idle-timeout", "SECONDS", "60", "close a connection that is unused for this long; or off"},
     RINGMC_OPTION_PERIOD, FIELD(idle_timeout), 0, MONTH_S},
    {{"keepalive", "SECONDS", "30", "start TCP keepalive after this much silence; or off"},
     RINGMC_OPTION_PERIOD, FIELD(keepalive), 0, INT16_MAX},
    {{"failover", "minimal|recompute|off", "minimal", "where an ejected server's keys go"},
     RINGMC_OPTION_CHOICE, FIELD(failover), 0, 0},
    {{"failover-ttl", "SECONDS", "600", "longest lifetime of a copy on a stand-in; 0 for no cap"},
     RINGMC_OPTION_SECONDS, FIELD(failover_ttl), 0, MONTH_S},
    {{"journal", "local|shared|off", "local", "who is kept from stale values: this client, all, or none"},
     RINGMC_OPTION_CHOICE, FIELD(journal), 0, 0},
    {{"journal-interval", "TIME", "1s", "with journal=shared, how soon other processes see a write"},
     RINGMC_OPTION_DURATION, FIELD(journal_interval), 10, DAY_MS},
    {{"journal-max", "N", "2000000", "keys remembered per server, to delete when it returns"},
     RINGMC_OPTION_COUNT, FIELD(journal_max), 1, 1000000000},
    {{"journal-bytes", "SIZE", "512M", "memory for the keys remembered, on all servers together"},
     RINGMC_OPTION_BYTES, FIELD(journal_bytes), 1, 4095U << 20},
    {{"flush-on-overflow", NULL, "off", "flush a returning server if its journal overflowed"},
     RINGMC_OPTION_SWITCH, FIELD(flush_on_overflow), 0, 0},
    {{"replicas", "N", "1", "copies of each item, on the next distinct servers"},
     RINGMC_OPTION_COUNT, FIELD(replicas), 1, RINGMC_MOST_REPLICAS},
    {{"load-factor", "C", "off", "spread gets over replicas, up to C times a server's share"},
     RINGMC_OPTION_FACTOR, FIELD(load_factor), 1, 1000},
    {{"hedge", "auto|off|TIME", "auto", "with replicas, when a get also asks the next copy"},
     RINGMC_OPTION_DELAY, FIELD(hedge), 1, DAY_MS},
    {{"previous", "LIST", "", "the old server list, where keys that have moved are looked up"},
     RINGMC_OPTION_TEXT, FIELD(previous), 1, 1U << 24},
    {{"connections", "N", "", "most connections per server for blocking calls; 32 unless traced"},
     RINGMC_OPTION_COUNT, FIELD(connections), 1, 100000},
    {{"queue-max", "N", "100000", "most entries pending on an event loop's channel"},
     RINGMC_OPTION_COUNT, FIELD(queue_max), 1, 1000000000},
    {{"io-uring", "off|on", "on", "send batches through io_uring where the system allows it"},
     RINGMC_OPTION_CHOICE, FIELD(io_uring), 0, 0},
    {{"protocol", "auto|text|binary", "auto", "auto is text, or binary for SASL"},
     RINGMC_OPTION_CHOICE, FIELD(protocol), 0, 0},
    {{"auth", "none|ascii|sasl", "none", "log in as memcached -Y or -S wants it"},
     RINGMC_OPTION_CHOICE, FIELD(auth), 0, 0},
    {{"user", "NAME", "", "the name to log in with"},
     RINGMC_OPTION_TEXT, FIELD(user), 1, 1024},
    {{"tls", NULL, "off", "use TLS; each other tls- setting that is given implies it"},
     RINGMC_OPTION_SWITCH, FIELD(tls), 0, 0},
    {{"tls-ca", "FILE", "", "trust these CAs (a PEM file or a folder) instead of the system's"},
     RINGMC_OPTION_TEXT, FIELD(tls_ca), 1, PATH_LENGTH},
    {{"tls-cert", "FILE", "", "the client's certificate chain, in PEM"},
     RINGMC_OPTION_TEXT, FIELD(tls_cert), 1, PATH_LENGTH},
    {{"tls-key", "FILE", "", "its private key, if that is not in the same file"},
     RINGMC_OPTION_TEXT, FIELD(tls_key), 1, PATH_LENGTH},
    {{"tls-name", "HOST", "", "the name to expect in certificates, instead of each server's host"},
     RINGMC_OPTION_TEXT, FIELD(tls_name), 1, 253},
    {{"tls-verify", "off|on", "on", "check each server's certificate chain and name"},
     RINGMC_OPTION_CHOICE, FIELD(tls_verify), 0, 0},
    {{"nameserver", "IP[:PORT],...", "", "ask these name servers instead of the system's"},
     RINGMC_OPTION_TEXT, FIELD(nameserver), 1, 1024},
    {{"discover", "HOST:PORT", "", "get the server list from this configuration endpoint"},
     RINGMC_OPTION_TEXT, FIELD(discover), 1, 1024},
    {{"discover-interval", "SECONDS", "60", "time between its polls (for dns+, the longest)"},
     RINGMC_OPTION_SECONDS, FIELD(discover_interval), 1, MONTH_S},
    {{"discover-overlap", "SECONDS", "600", "how long a list that discovery replaced stays previous"},
     RINGMC_OPTION_SECONDS, FIELD(discover_overlap), 0, MONTH_S},
};
/* clang-format on */

const struct ringmc_option *ringmc_option_at(size_t index)
{
    return index < RINGMC_COUNT_OF(table) ? &table[index] : NULL;
}

const ringmc_option_info *ringmc_options_describe(size_t index)
{
    const struct ringmc_option *option = ringmc_option_at(index);
    return option ? &option->info : NULL;
}
