#include "client/rig.h"

/* Lists end at their first NULL. */
struct talk {
    const char *server_args[8];
    const char *server_environment[4]; /* empty for this process's */
    const char *settings[16];
};

struct flavour {
    /* A function, as certificates and password files are made while the test runs. */
    struct talk (*prepare)(void);
    bool takes_plain_text;
};

static struct talk classic_text(void)
{
    return (struct talk){0};
}

static const struct flavour flavours[] = {
    {classic_text, true},
};

int flavour_count(void)
{
    return (int)COUNT_OF(flavours);
}

/* Made once: a test is a process of its own, and has one flavour. */
static const struct talk *talk_of(const struct flavour *flavour)
{
    static const struct flavour *prepared;
    static struct talk talk;
    if (prepared != flavour) {
        prepared = flavour;
        talk = flavour->prepare();
    }
    return &talk;
}

struct words {
    const char *list[32];
};

static struct words join(const char *const *first, const char *const *second)
{
    struct words words = {0};
    size_t count = 0;
    const char *const *const parts[] = {first, second};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        for (const char *const *word = parts[i]; word && *word; word++) {
            ck_assert_uint_lt(count + 1, COUNT_OF(words.list));
            words.list[count++] = *word;
        }
    }
    return words;
}

ringmc_client *rig_client(const struct rig *rig, const char *list, const char *const *settings)
{
    const struct words all = join(talk_of(rig->flavour)->settings, settings);
    return make_patient_client(list, all.list);
}

struct rig rig_start(int flavour, size_t servers, const char *const *server_args,
                     const char *const *settings)
{
    struct rig rig = {.flavour = &flavours[flavour]};
    const struct talk *talk = talk_of(rig.flavour);
    const struct words args = join(talk->server_args, server_args);
    const struct server_config config = {
        .args = args.list,
        .environment = talk->server_environment[0] ? talk->server_environment : NULL,
    };
    rig.pool = start_pool_with(servers, &config);
    rig.client = rig_client(&rig, rig.pool->list, settings);
    rig.batch = ringmc_batch_new(rig.client);
    ck_assert_ptr_nonnull(rig.batch);
    return rig;
}

void rig_stop(struct rig *rig)
{
    ringmc_batch_free(rig->batch);
    ringmc_client_free(rig->client);
    pool_stop(rig->pool);
}

bool rig_takes_plain_text(const struct rig *rig)
{
    return rig->flavour->takes_plain_text;
}
