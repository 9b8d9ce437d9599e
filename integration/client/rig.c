#include "client/rig.h"

#include "client/credentials.h"

/* Lists end at their first NULL. */
struct talk {
    const char *server_args[8];
    const char *server_environment[4]; /* empty for this process's */
    const char *settings[16];
    const char *password;
};

static struct talk classic_text(void)
{
    return (struct talk){0};
}

static struct talk binary(void)
{
    return (struct talk){.settings = {"protocol", "binary"}};
}

static struct talk tls(void)
{
    const struct certificate own = make_local_certificate(NULL);
    return (struct talk){.server_args = {"-Z", "-o", tls_server_options(own, NULL)},
                         .settings = {"tls-ca", own.file}};
}

static struct talk ascii_login(void)
{
    return (struct talk){.server_args = {"-Y", make_password_file(PASSWORD)},
                         .settings = {"auth", "ascii", "user", USER},
                         .password = PASSWORD};
}

static struct talk sasl(void)
{
    return (struct talk){.server_args = {"-S"},
                         .server_environment = {make_sasl_variable(PASSWORD)},
                         .settings = {"auth", "sasl", "user", USER},
                         .password = PASSWORD};
}

static struct talk sasl_over_mutual_tls(void)
{
    const struct certificate own = make_local_certificate(NULL);
    return (struct talk){.server_args = {"-S", "-Z", "-o", tls_server_options(own, &own)},
                         .server_environment = {make_sasl_variable(PASSWORD)},
                         .settings = {"auth", "sasl", "user", USER, "tls-ca", own.file, "tls-cert",
                                      own.file, "tls-key", own.key},
                         .password = PASSWORD};
}

/* Functions, as certificates and password files are made while the test runs. */
static struct talk (*const flavours[FLAVOUR_COUNT])(void) = {
    [OVER_TEXT] = classic_text, [OVER_BINARY] = binary,
    [OVER_TLS] = tls,           [WITH_ASCII_LOGIN] = ascii_login,
    [WITH_SASL] = sasl,         [WITH_SASL_OVER_MUTUAL_TLS] = sasl_over_mutual_tls,
};

static const struct talk *talk_of(enum flavour flavour)
{
    static bool is_prepared[FLAVOUR_COUNT];
    static struct talk talks[FLAVOUR_COUNT];
    if (!is_prepared[flavour]) {
        is_prepared[flavour] = true;
        talks[flavour] = flavours[flavour]();
    }
    return &talks[flavour];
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

ringmc_client *rig_client_with_password(const struct rig *rig, const char *list,
                                        const char *const *settings, const char *password)
{
    ringmc_options *options = make_options(talk_of(rig->flavour)->settings);
    change_options(options, settings);
    assert_ok(ringmc_options_set_password(options, password, NULL));
    ringmc_client *client = NULL;
    ringmc_error error;
    if (ringmc_client_new(list, options, &client, &error) != RINGMC_OK) {
        ck_abort_msg("client for %s: %s", list, error.message);
    }
    ringmc_options_free(options);
    return client;
}

ringmc_client *rig_client(const struct rig *rig, const char *list, const char *const *settings)
{
    return rig_client_with_password(rig, list, settings, talk_of(rig->flavour)->password);
}

struct rig rig_start(int flavour, size_t servers, const char *const *server_args,
                     const char *const *settings)
{
    struct rig rig = {.flavour = (enum flavour)flavour};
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
    return rig->flavour == OVER_TEXT || rig->flavour == OVER_BINARY;
}

bool rig_is_binary(const struct rig *rig)
{
    return rig->flavour == OVER_BINARY || rig->flavour >= WITH_SASL;
}
