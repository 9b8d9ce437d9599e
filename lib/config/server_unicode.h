/* The encodings that a server list comes in. */
#ifndef RINGMC_CONFIG_SERVER_UNICODE_H
#define RINGMC_CONFIG_SERVER_UNICODE_H

#include "base/buffer.h"
#include "config/server_span.h"

/* If `*text` is UTF-16 or UTF-32, convert it into `storage` and point `*text` there. */
ringmc_status ringmc_text_to_utf8(struct ringmc_span *text, struct ringmc_buffer *storage,
                                  const ringmc_allocator *allocator, ringmc_error *error);

/* Whether it is UTF-8 with no control character, nor one that hides or passes for a blank. */
bool ringmc_text_is_visible(struct ringmc_span text);

#endif
