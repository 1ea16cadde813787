#include "kernels/all_below.h"

#include <math.h>

bool eb_all_below(const float *in, float limit, size_t count)
{
    int all = 1;
    for (size_t i = 0; i < count; i++)
        all &= fabsf(in[i]) < limit;
    return all;
}
