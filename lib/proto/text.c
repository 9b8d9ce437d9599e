#include "proto/text.h"

static bool ends_in_noreply(const struct ringmc_command *command)
{
    struct ringmc_span last = {0};
    if (command->key_len == 0) {
        return false;
    }
    for (struct ringmc_span rest = {command->key, command->key + command->key_len};
         rest.next != rest.end; ringmc_skip_spaces(&rest)) {
        last = ringmc_take_token(&rest);
    }
    return ringmc_span_is(last, "noreply");
}

static const char *obstacle(const struct ringmc_command *command, enum ringmc_peer peer)
{
    if (command->verb == RINGMC_VERB_STATS && ends_in_noreply(command)) {
        return "not supported: the server would take the last word for the noreply flag";
    }
    if (peer == RINGMC_PEER_UNSURE && ringmc_command_prefers_meta(command)) {
        return "refused by the server: it failed when asked whether it has meta commands";
    }
    if (peer != RINGMC_PEER_META && ringmc_command_is_meta(command)) {
        return peer == RINGMC_PEER_PROXY ? "not supported: this proxy has no meta commands"
                                         : "not supported: meta commands need memcached 1.6.10";
    }
    return NULL;
}

const struct ringmc_codec ringmc_text_codec = {
    .obstacle = obstacle,
    .encode = ringmc_text_encode,
    .after_value = {'\r', '\n'},
    .after_value_len = 2,
    .decode = ringmc_text_decode,
};
