#include "model/twin.h"

#include "chaos/dice.h"

#include <ctype.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>

enum {
    MOST_ARGUMENTS = 16,
    LONGEST_QUOTE = 500
};

struct twin twin_start(const char *const *arguments, const char *const *environment,
                       struct mc_settings settings)
{
    /* While that thread holds an item, a counter is stored anew and not padded in place. */
    const char *all[MOST_ARGUMENTS] = {"-o", "no_lru_maintainer"};
    for (size_t i = 0; arguments && arguments[i]; i++) {
        all[2 + i] = arguments[i];
    }
    const struct server_config config = {.args = all, .environment = environment};
    const int64_t now_s = time(NULL);
    return (struct twin){start_pool_with(1, &config), mc_server_new(&settings, now_s), now_s, 1};
}

void twin_stop(struct twin *twin)
{
    mc_server_free(twin->model);
    pool_stop(twin->pool);
}

struct twin_link twin_connect(struct twin *twin)
{
    const struct stream real = connect_to(&twin->pool->servers[0].endpoint);
    send_without_delay(real.fd);
    return (struct twin_link){
        .twin = twin, .real = real, .model = mc_session_new(twin->model, NULL)};
}

static const char *quote(struct mc_bytes bytes)
{
    char text[4 * LONGEST_QUOTE + 1] = "";
    char *out = text;
    for (size_t i = 0; i < bytes.length && out < text + LONGEST_QUOTE; i++) {
        const uint8_t byte = (uint8_t)bytes.data[i];
        out += sprintf(out, isprint(byte) ? "%c" : "\\x%02x", byte);
    }
    return textf("%s", text);
}

void twin_close(struct twin_link *link)
{
    if (!mc_session_has_hung_up(link->model)) {
        /* The real one is still there if it answers this. */
        static const char packet[24] = "\x80\x0a";
        const struct mc_bytes no_op = {packet, sizeof packet};
        assert_alike(link, link->is_binary ? no_op : mc_text("what\r\n"));
        shutdown(link->real.fd, SHUT_WR);
    }
    struct mc_bytes rest = {0};
    rest.data = stream_read_rest(&link->real, &rest.length);
    ck_assert_msg(rest.length == 0, "memcached also said: %s", quote(rest));
    stream_close(&link->real);
    mc_session_free(link->model);
}

static struct mc_bytes cut_piece(struct twin *twin, struct mc_bytes *rest)
{
    const bool is_tiny = one_in(&twin->dice, 2) && rest->length < 1000;
    const size_t length = between(&twin->dice, 1, is_tiny ? 4 : 2 * (uint32_t)rest->length);
    return mc_cut(rest, length < rest->length ? length : rest->length);
}

struct mc_bytes ask_model(struct twin_link *link, struct mc_bytes script)
{
    struct twin *twin = link->twin;
    link->is_binary |= script.data[0] == '\x80';
    mc_session_take(link->model, mc_session_output(link->model).length);
    while (script.length > 0) {
        const struct mc_bytes piece = cut_piece(twin, &script);
        mc_session_feed(link->model, piece.data, piece.length);
        /* Sometimes commands are left waiting, as behind a full output buffer. */
        while ((script.length == 0 || !one_in(&twin->dice, 4)) &&
               mc_session_step(link->model, twin->now_s)) {
        }
    }
    return mc_session_output(link->model);
}

struct mc_bytes assert_alike(struct twin_link *link, struct mc_bytes script)
{
    const struct mc_bytes expected = ask_model(link, script);
    for (struct mc_bytes rest = script; rest.length > 0;) {
        const struct mc_bytes piece = cut_piece(link->twin, &rest);
        (void)stream_write(&link->real, piece.data, piece.length);
    }
    /* Compared as it arrives, so that a shorter reply is not waited out. */
    struct stream *real = &link->real;
    for (size_t same = 0; same < expected.length; same++) {
        const bool has_more = real->start + same < real->end || stream_fill(real);
        if (!has_more || real->buffer[real->start + same] != expected.data[same]) {
            const size_t from = same > 40 ? same - 40 : 0;
            const size_t arrived = real->end - real->start;
            ck_abort_msg(
                "the replies differ at byte %zu\n     sent: %s\n    model: %s\nmemcached: %s", same,
                quote(script),
                quote((struct mc_bytes){expected.data + from, expected.length - from}),
                quote((struct mc_bytes){real->buffer + real->start + from, arrived - from}));
        }
    }
    real->start += expected.length;
    return expected;
}
