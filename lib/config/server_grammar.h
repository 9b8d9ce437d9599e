/* From the words of a server list to its entries. */
#ifndef RINGMC_CONFIG_SERVER_GRAMMAR_H
#define RINGMC_CONFIG_SERVER_GRAMMAR_H

#include "config/server_address.h"
#include "config/server_words.h"

#include <ringmc/common.h>

/*
 * Read the entry that starts at the current word, and move past it. `number` counts from 1, for
 * the message. `*spec` points into the text.
 */
ringmc_status ringmc_read_entry(struct ringmc_words *words, size_t number,
                                struct ringmc_server_spec *spec, ringmc_error *error);

#endif
