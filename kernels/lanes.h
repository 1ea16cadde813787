/* Four floats that the compiler works on at once, with SSE or NEON where there is one. */
#ifndef EB_LANES_H
#define EB_LANES_H

#include <stddef.h>
#include <stdint.h>

#define EB_LANES 4

typedef float eb_lanes __attribute__((vector_size(EB_LANES * sizeof(float))));
typedef int32_t eb_lane_bits __attribute__((vector_size(EB_LANES * sizeof(float))));

static inline eb_lanes eb_lanes_of(float value)
{
    return (eb_lanes){value, value, value, value};
}

static inline float eb_lanes_sum(eb_lanes x)
{
    return (x[0] + x[2]) + (x[1] + x[3]);
}

/* `mask` is the result of a comparison. */
static inline eb_lanes eb_lanes_choose(eb_lane_bits mask, eb_lanes yes, eb_lanes no)
{
    return (eb_lanes)((mask & (eb_lane_bits)yes) | (~mask & (eb_lane_bits)no));
}

static inline eb_lanes eb_lanes_max(eb_lanes a, eb_lanes b)
{
    return eb_lanes_choose(a > b, a, b);
}

static inline eb_lanes eb_lanes_min(eb_lanes a, eb_lanes b)
{
    return eb_lanes_choose(a < b, a, b);
}

/* Of `count` rows, which in `b` are `b_step` apart. */
static inline eb_lanes eb_lanes_dot(const eb_lanes *a, const eb_lanes *b, size_t b_step,
                                    int64_t count)
{
    eb_lanes sum = {0};
    for (int64_t i = 0; i < count; i++, b += b_step)
        sum += a[i] * *b;
    return sum;
}

/* The natural logarithm of positive numbers, to within 0.0001. */
static inline eb_lanes eb_lanes_log(eb_lanes x)
{
    const int32_t fraction_bits = 23, bias = 127;
    eb_lane_bits exponent = ((eb_lane_bits)x >> fraction_bits) - bias;
    eb_lanes m = (eb_lanes)(((eb_lane_bits)x & ((1 << fraction_bits) - 1)) | bias << fraction_bits);
    eb_lanes t = (m - 1.41421356f) / (m + 1.41421356f);
    return (__builtin_convertvector(exponent, eb_lanes) + 0.5f) * 0.69314718f +
           t * (2 + t * t * (2.0f / 3));
}

#endif
