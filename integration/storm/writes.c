#include "storm/writes.h"

#include "storm/homes.h"

const struct write writes[WRITE_COUNT] = {
    {RINGMC_OP_SET, "new", "new", NEW_FLAGS, NEW_TTL_S, false},
    {RINGMC_OP_DELETE, NULL, NULL, 0, 0, true},
    {RINGMC_OP_CAS, "new", "new", NEW_FLAGS, NEW_TTL_S, false},
    {RINGMC_OP_INCR, NULL, "51", OLD_FLAGS, OLD_TTL_S, true},
    {RINGMC_OP_REPLACE, "new", "new", NEW_FLAGS, NEW_TTL_S, false},
    {RINGMC_OP_APPEND, "+", OLD_VALUE "+", OLD_FLAGS, OLD_TTL_S, true},
    {RINGMC_OP_PREPEND, "+", "+" OLD_VALUE, OLD_FLAGS, OLD_TTL_S, true},
    {RINGMC_OP_DECR, NULL, "49", OLD_FLAGS, OLD_TTL_S, true},
    {RINGMC_OP_TOUCH, NULL, OLD_VALUE, OLD_FLAGS, NEW_TTL_S, false},
    {RINGMC_OP_GAT, NULL, OLD_VALUE, OLD_FLAGS, NEW_TTL_S, false},
    {RINGMC_OP_GATS, NULL, OLD_VALUE, OLD_FLAGS, NEW_TTL_S, false},
    {RINGMC_OP_INVALIDATE, NULL, OLD_VALUE, OLD_FLAGS, NEW_TTL_S, false},
};

void set_old(ringmc_client *client, const void *key, size_t key_len)
{
    assert_ok(ringmc_set(client, key, key_len, TEXT(OLD_VALUE), OLD_TTL_S, OLD_FLAGS, NULL));
}

ringmc_status apply_write(ringmc_client *client, const struct write *write, const void *key,
                          size_t key_len)
{
    ringmc_item *item = NULL;
    if (write->op == RINGMC_OP_CAS) {
        const ringmc_status status = ringmc_gets(client, key, key_len, &item, NULL);
        if (status != RINGMC_OK) {
            return status;
        }
    }
    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_entry *entry = batch ? ringmc_batch_add(batch, write->op, key, key_len) : NULL;
    if (write->argument) {
        ringmc_entry_set_value(entry, TEXT(write->argument));
    }
    ringmc_entry_set_flags(entry, write->flags == NEW_FLAGS ? NEW_FLAGS : 0);
    ringmc_entry_set_ttl_s(entry, write->ttl_s == NEW_TTL_S ? NEW_TTL_S : 0);
    ringmc_entry_set_cas(entry, item ? ringmc_item_cas(item) : 0);
    ringmc_status status = entry ? ringmc_batch_run(batch, NULL) : RINGMC_ENOMEM;
    if (status == RINGMC_OK) {
        status = ringmc_entry_status(entry);
    }
    ringmc_batch_free(batch);
    ringmc_item_free(item);
    return status;
}

void assert_written(const struct server *server, const char *key, const struct write *write)
{
    assert_holds(server, key, write->value);
    if (write->value) {
        const struct held_item item = server_item(server, key);
        ck_assert_uint_eq(item.flags, write->flags);
        assert_lifetime(item.ttl_s, write->ttl_s);
        const bool is_marked = strstr(server_ask(server, textf("mg %s t\r\n", key)), " X") != NULL;
        ck_assert(is_marked == (write->op == RINGMC_OP_INVALIDATE));
    }
}
