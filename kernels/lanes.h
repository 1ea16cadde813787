/* Four floats that the compiler works on at once, with SSE or NEON where there is one. */
#ifndef EB_LANES_H
#define EB_LANES_H

#define EB_LANES 4

typedef float eb_lanes __attribute__((vector_size(EB_LANES * sizeof(float))));

static inline eb_lanes eb_lanes_of(float value)
{
    return (eb_lanes){value, value, value, value};
}

#endif
