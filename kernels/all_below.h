/* The one look that a clean chunk needs to show that nothing in it is lost or clipped. */
#ifndef EB_ALL_BELOW_H
#define EB_ALL_BELOW_H

#include <stdbool.h>
#include <stddef.h>

/* Whether every magnitude is under `limit`. NaN and infinity never are. */
bool eb_all_below(const float *in, float limit, size_t count);

#endif
