/* Order statistics of floats, for blocks that take many of them. */
#ifndef EB_SELECT_H
#define EB_SELECT_H

#include <stddef.h>

/* The value that would be at `rank` if they were sorted, counting from 0. It reorders them, so that
 * none before that place is larger and none after it smaller. With a NaN the result is any of them.
 */
float eb_select(float *values, size_t count, size_t rank);

/* Of at least one value. It reorders them too. */
double eb_median(float *values, size_t count);

#endif
