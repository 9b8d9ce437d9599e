#include "chaos/model.h"

#include "client/checks.h"

#include <stdlib.h>

/* The digest is a polynomial in this, so that of joined values follows from those of the parts. */
#define DIGEST_BASE UINT64_C(0x9e3779b97f4a7c15)

struct value value_of_bytes(const char *bytes, size_t length, uint32_t flags)
{
    uint64_t digest = 0;
    for (size_t i = 0; i < length; i++) {
        digest = digest * DIGEST_BASE + (unsigned char)bytes[i];
    }
    return (struct value){digest, length, flags};
}

static struct value join(struct value front, struct value back, uint32_t flags)
{
    uint64_t shift = 1;
    uint64_t square = DIGEST_BASE;
    for (size_t rest = back.length; rest > 0; rest /= 2, square *= square) {
        shift *= rest % 2 ? square : 1;
    }
    return (struct value){front.digest * shift + back.digest, front.length + back.length, flags};
}

bool op_reads(ringmc_op op)
{
    return op == RINGMC_OP_GET || op == RINGMC_OP_GETS || op == RINGMC_OP_GAT ||
           op == RINGMC_OP_GATS || op == RINGMC_OP_INSPECT;
}

bool op_counts(ringmc_op op)
{
    return op == RINGMC_OP_INCR || op == RINGMC_OP_DECR;
}

bool op_extends(ringmc_op op)
{
    return op == RINGMC_OP_APPEND || op == RINGMC_OP_PREPEND;
}

bool op_stores(ringmc_op op)
{
    return op == RINGMC_OP_SET || op == RINGMC_OP_ADD || op == RINGMC_OP_REPLACE ||
           op == RINGMC_OP_CAS;
}

bool op_is_never_sent_twice(ringmc_op op)
{
    return op_counts(op) || op_extends(op) || op == RINGMC_OP_ADD || op == RINGMC_OP_CAS;
}

/* What incr, decr, append or prepend makes of `old`. */
static struct value derive(struct value old, const struct exchange *exchange)
{
    const uint64_t amount = exchange->sent.digest;
    switch (exchange->op) {
    case RINGMC_OP_APPEND:
        return join(old, exchange->sent, old.flags);
    case RINGMC_OP_PREPEND:
        return join(exchange->sent, old, old.flags);
    case RINGMC_OP_INCR:
        return (struct value){old.digest + amount, 0, old.flags};
    default:
        return (struct value){old.digest > amount ? old.digest - amount : 0, 0, old.flags};
    }
}

static bool may_hold(const struct model *model, struct value value)
{
    for (size_t i = 0; i < model->count; i++) {
        const struct value *held = &model->values[i];
        if (held->digest == value.digest && held->length == value.length &&
            held->flags == value.flags) {
            return true;
        }
    }
    return false;
}

static bool may_count_to(const struct model *model, const struct exchange *exchange)
{
    for (size_t i = 0; i < model->count; i++) {
        if (derive(model->values[i], exchange).digest == exchange->seen.digest) {
            return true;
        }
    }
    return false;
}

static bool found_an_item(const struct exchange *exchange)
{
    if (exchange->op == RINGMC_OP_ADD) {
        return exchange->status == RINGMC_NOT_STORED;
    }
    return exchange->op != RINGMC_OP_SET &&
           (exchange->status == RINGMC_OK || exchange->status == RINGMC_CHANGED);
}

bool model_explains(const struct model *model, const struct exchange *exchange)
{
    if (!found_an_item(exchange)) {
        return true;
    }
    if (op_reads(exchange->op)) {
        return may_hold(model, exchange->seen);
    }
    return op_counts(exchange->op) ? may_count_to(model, exchange) : model->count > 0;
}

static void allow(struct model *model, struct value value)
{
    if (model->count == model->capacity) {
        model->capacity = 2 * model->capacity + 4;
        struct value *values = realloc(model->values, model->capacity * sizeof *values);
        require(values);
        model->values = values;
    }
    model->values[model->count++] = value;
}

static void apply_acknowledged(struct model *model, const struct exchange *exchange)
{
    if (exchange->op == RINGMC_OP_DELETE || exchange->expires) {
        model->count = 0;
    } else if (op_stores(exchange->op)) {
        model->count = 0;
        allow(model, exchange->sent);
    } else if (op_counts(exchange->op) || op_extends(exchange->op)) {
        size_t kept = 0;
        for (size_t i = 0; i < model->count; i++) {
            const struct value value = derive(model->values[i], exchange);
            if (op_extends(exchange->op) || value.digest == exchange->seen.digest) {
                model->values[kept++] = value;
            }
        }
        model->count = kept;
    }
}

static void apply_unknown(struct model *model, const struct exchange *exchange)
{
    if (op_stores(exchange->op)) {
        allow(model, exchange->sent);
    } else if (op_counts(exchange->op) || op_extends(exchange->op)) {
        for (size_t i = model->count; i-- > 0;) {
            allow(model, derive(model->values[i], exchange));
        }
    }
}

/* Where sending twice does harm, "safe to send again" has to mean that nothing was applied. */
static bool may_have_run(const struct exchange *exchange)
{
    if (op_is_never_sent_twice(exchange->op)) {
        return exchange->status == RINGMC_EUNCERTAIN;
    }
    return exchange->status == RINGMC_ETIMEOUT || exchange->status == RINGMC_EDOWN;
}

void model_apply(struct model *model, const struct exchange *exchange)
{
    if (exchange->status == RINGMC_OK ||
        (exchange->status == RINGMC_MISS && exchange->op == RINGMC_OP_DELETE)) {
        apply_acknowledged(model, exchange);
    } else if (may_have_run(exchange)) {
        apply_unknown(model, exchange);
    }
}

void model_release(struct model *model)
{
    free(model->values);
    *model = (struct model){0};
}
