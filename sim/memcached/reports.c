#include "memcached/reports.h"

#include "memcached/commands.h"

#include <ctype.h>
#include <stdio.h>

void mc_report_statistics(struct mc_session *session, mc_say_statistic *say, const void *context)
{
    const struct mc_server *server = session->server;
    const struct {
        const char *name;
        uint64_t number;
    } statistics[] = {
        {"pid", server->settings.pid},
        {"uptime", (uint64_t)(session->now_s - server->started_s)},
        {"time", (uint64_t)session->now_s},
        {"cmd_flush", server->flush_count},
        {"curr_items", server->items.count},
    };
    say(session, context, "version", mc_text(mc_server_version(server)));
    for (size_t i = 0; i < sizeof statistics / sizeof *statistics; i++) {
        char digits[MC_NUMBER_SIZE];
        say(session, context, statistics[i].name, mc_spell_number(statistics[i].number, digits));
    }
}

static void say_escaped(struct mc_session *session, struct mc_bytes key)
{
    while (key.length > 0) {
        const uint8_t byte = (uint8_t)mc_cut(&key, 1).data[0];
        const bool is_plain = isalnum(byte) || (byte != 0 && strchr("-._~", byte));
        char text[sizeof "%FF"];
        (void)snprintf(text, sizeof text, is_plain ? "%c" : "%%%02X", byte);
        mc_say(session, text);
    }
}

void mc_report_keys(struct mc_session *session)
{
    const struct mc_entry *entry = NULL;
    while ((entry = mc_items_next(&session->server->items, entry, session->now_s))) {
        const struct mc_item *item = &entry->item;
        mc_say(session, "key=");
        say_escaped(session, item->key);
        if (item->expires_s == 0) {
            mc_say(session, " exp=-1");
        } else {
            mc_say_number(session, " exp=", (uint64_t)item->expires_s);
        }
        mc_say_number(session, " la=", (uint64_t)entry->stored_s);
        mc_say_number(session, " cas=", item->cas);
        mc_say_number(session, " fetch=no cls=1 size=",
                      mc_item_size(item->key.length, item->value.length, item->flags));
        mc_say(session, "\n");
    }
    mc_say(session, "END\r\n");
}
