#ifndef DROPIN_STAT_FIELDS_H
#define DROPIN_STAT_FIELDS_H

#include "api.h"

/* Set the field that a server calls `name`, if there is one. */
void stat_fields_set(mc_stat *stat, const char *name, const char *value);

#endif
