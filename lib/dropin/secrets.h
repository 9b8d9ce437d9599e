#ifndef DROPIN_SECRETS_H
#define DROPIN_SECRETS_H

#include "handle.h"

/* Into empty secrets. False if out of memory; release them even then. */
bool secrets_copy(struct secrets *copy, const struct secrets *source);

void secrets_release(struct secrets *secrets);

#endif
