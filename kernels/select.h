/* Order statistics of floats, for blocks that take many of them. */
#ifndef EB_SELECT_H
#define EB_SELECT_H

#include <stddef.h>

/* The value that would be at `rank` if they were sorted, counting from 0. They are written to, but
 * end up as they were. A NaN lies beyond the infinity of its sign. */
float eb_select(float *values, size_t count, size_t rank);

/* Of at least one value. */
double eb_median(float *values, size_t count);

#endif
