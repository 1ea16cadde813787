/* The wanted value is found bit by bit, by counting those below a trial. Counting is vector work
 * with no branch to guess wrong: for hundreds of values it is much quicker than quickselect. */
#include "kernels/select.h"

#include <stdint.h>

typedef int32_t __attribute__((may_alias)) key;

/* From a float's bits to an integer of the same order, or back. */
static key flip(key bits)
{
    return bits < 0 ? bits ^ INT32_MAX : bits;
}

static void flip_all(key *keys, size_t count)
{
    for (size_t i = 0; i < count; i++)
        keys[i] = flip(keys[i]);
}

float eb_select(float *values, size_t count, size_t rank)
{
    key *keys = (key *)values;
    flip_all(keys, count);
    int64_t found = INT32_MIN;
    for (int64_t bit = INT64_C(1) << 31; bit; bit >>= 1) {
        int32_t trial = (int32_t)(found + bit);
        uint32_t below = 0;
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++)
            below += keys[i] < trial;
        found = below <= rank ? trial : found;
    }
    flip_all(keys, count);
    union {
        int32_t bits;
        float value;
    } result = {flip((key)found)};
    return result.value;
}

double eb_median(float *values, size_t count)
{
    double upper = eb_select(values, count, count / 2);
    return count % 2 ? upper : (eb_select(values, count, count / 2 - 1) + upper) / 2;
}
