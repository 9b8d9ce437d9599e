/* Linked with --wrap=ringmc_client_new, it gives a program time limits that no busy machine
 * reaches. */
#include <ringmc/client.h>

typedef ringmc_status make_client(const char *servers, ringmc_options *options,
                                  ringmc_client **client, ringmc_error *error);

make_client real_client_new __asm__("__real_ringmc_client_new");
make_client patient_client_new __asm__("__wrap_ringmc_client_new");

ringmc_status patient_client_new(const char *servers, ringmc_options *options,
                                 ringmc_client **client, ringmc_error *error)
{
    ringmc_options *own = ringmc_options_new(NULL);
    options = options ? options : own;
    const bool is_set = own && ringmc_options_set(options, "timeout", "60s", error) == RINGMC_OK &&
                        ringmc_options_set(options, "deadline", "120s", error) == RINGMC_OK;
    const ringmc_status status =
        is_set ? real_client_new(servers, options, client, error) : RINGMC_ENOMEM;
    ringmc_options_free(own);
    return status;
}
