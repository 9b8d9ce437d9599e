/* One command to each of a handle's servers. */
#ifndef DROPIN_SURVEY_H
#define DROPIN_SURVEY_H

#include "backend.h"

/* Takes the answer of member `number` of the handle's roster. */
typedef void survey_fn(mc_handle *handle, uint32_t number, const ringmc_item *item, void *data);

struct survey {
    ringmc_op op;
    const char *argument;
    time_t delay;
    survey_fn *take; /* or NULL */
    void *data;
    mc_code failure; /* afterwards: the last server's that failed, or MC_SUCCESS */
};

/* It begins the call. Afterwards the handle's roster has the servers that will be asked. */
mc_code survey_begin(mc_handle *handle);

/* Through `backend`, which is the handle's or its like. MC_SOME_ERRORS if a server failed. */
mc_code survey_run(mc_handle *handle, struct backend *backend, struct survey *survey);

/* Both, through the handle's backend. */
mc_code survey_call(mc_handle *handle, struct survey *survey);

#endif
