/* Finding a parameter, and reading a value for it. */
#ifndef EB_PARAM_VALUE_H
#define EB_PARAM_VALUE_H

#include <echobeat/block.h>

/* NULL, with an error that lists the block's parameters, if it has none of this name. */
const eb_param *eb_param_find(const eb_block *block, const char *name, eb_error *error);

/* Checks a value, and gives what eb_settings_number() would for it. */
bool eb_param_read(double *number, const eb_param *param, const char *text, eb_error *error);

/* The word's place in "a|b|c", or NaN. */
double eb_place_among(const char *choices, const char *word);

#endif
