#include "proto/text.h"

static const char *obstacle(const struct ringmc_command *command, enum ringmc_peer peer)
{
    if (peer == RINGMC_PEER_PROXY && ringmc_command_is(command, RINGMC_NOT_PROXIED)) {
        return "not supported by this proxy";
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
