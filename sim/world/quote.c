#include "world/conn.h"

#include <stdio.h>

struct sim_quote sim_quote(struct mc_bytes bytes)
{
    enum {
        RESERVE = 40 /* for one more byte and the count */
    };
    struct sim_quote quote = {""};
    size_t used = 0;
    size_t shown = 0;
    for (; shown < bytes.length && used < sizeof quote.text - RESERVE; shown++) {
        const unsigned char byte = (unsigned char)bytes.data[shown];
        if (byte >= ' ' && byte <= '~') {
            quote.text[used++] = (char)byte;
        } else if (byte == '\n') {
            quote.text[used++] = '|';
        } else if (byte != '\r') {
            used += (size_t)snprintf(quote.text + used, sizeof quote.text - used, "\\%x", byte);
        }
    }
    if (shown < bytes.length) {
        (void)snprintf(quote.text + used, sizeof quote.text - used, "... (%zu bytes)",
                       bytes.length);
    }
    return quote;
}
