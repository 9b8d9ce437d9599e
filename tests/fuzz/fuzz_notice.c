/* Any bytes are refused, or give a notice that prints and reads back, or a page's keys. */
#include "fleet/notice.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_as_notice(const char *text, size_t size)
{
    struct ringmc_notice notice = {
        .names = malloc(ringmc_notice_count_lines(text, size) * sizeof *notice.names + 1)};
    char *printed = notice.names && ringmc_notice_parse(&notice, text, size)
                        ? malloc(ringmc_notice_room(&notice))
                        : NULL;
    const size_t name_count = notice.name_count;
    if (printed && (!ringmc_notice_parse(&notice, printed, ringmc_notice_print(&notice, printed)) ||
                    notice.name_count != name_count)) {
        abort();
    }
    free(printed);
    free(notice.names);
}

static void read_as_page(const char *page, size_t size)
{
    struct ringmc_key key;
    char again[RINGMC_PAGE_OVERHEAD + UINT8_MAX];
    for (uint32_t start = 0, end = 0; end < size && ringmc_page_take(page, size, &end, &key);
         start = end) {
        if (ringmc_page_put(again, key) != again + (end - start) ||
            memcmp(again, page + start, end - start) != 0) {
            abort();
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_as_notice((const char *)data, size);
    read_as_page((const char *)data, size);
    return 0;
}
