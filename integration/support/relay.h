/*
 * A faulty network between clients and one server. It runs in a thread of the test, and passes
 * half-closes and resets on. A fault is in force when its call returns; faults add up.
 */
#ifndef INTEGRATION_SUPPORT_RELAY_H
#define INTEGRATION_SUPPORT_RELAY_H

#include "pool/endpoint.h"

#include <stddef.h>

struct relay;

/* It starts without faults. While the server is down, clients are accepted and reset. */
struct relay *relay_start(const struct endpoint *server);

void relay_stop(struct relay *relay);

/* Where clients connect. */
const struct endpoint *relay_endpoint(const struct relay *relay);

/* End all faults. What was held back arrives now, also from clients that have left. */
void relay_pass(struct relay *relay);

/* End all faults. What was held back is lost, and its connections are reset. */
void relay_pass_without_held(struct relay *relay);

/* Hold back everything, both ways. New connections are accepted, and held too. */
void relay_cut(struct relay *relay);

/* Hold back the replies only: the server does the work, and the client hears nothing. */
void relay_cut_replies(struct relay *relay);

/* Hold each piece of a reply, of 64 KiB at most, for this long. */
void relay_delay(struct relay *relay, int delay_ms);

/* Pass replies `bytes` at a time, with a pause after each. */
void relay_trickle(struct relay *relay, size_t bytes, int pause_ms);

/*
 * Hold back the requests of the open connections while new ones get through, as after lost packets.
 * A connection lags only once. As one thread serves all, a busy machine cannot stretch a lag alone.
 */
void relay_lag(struct relay *relay, int duration_ms);

/* Refuse new connections. Those that are open stay. */
void relay_refuse(struct relay *relay);

/* End every open connection now, with a reset or with an orderly close. */
void relay_reset_all(struct relay *relay);
void relay_close_all(struct relay *relay);

/* Once: let the server carry out the next request, and reset its connection instead of replying. */
void relay_reset_after_request(struct relay *relay);

/* Once: pass `bytes` more bytes of replies, and reset the connection that has the next. */
void relay_reset_after_reply_bytes(struct relay *relay, size_t bytes);

struct relay_counts {
    size_t accepted;
    size_t open;
    size_t request_bytes; /* passed on */
    size_t reply_bytes;   /* passed on */
    size_t held_bytes;    /* received and not passed on, both ways */
};

struct relay_counts relay_counts(struct relay *relay);

#endif
