/* The clock for waits and delays, which setting the date does not move. It cannot block. */
#ifndef EB_MONOTONIC_H
#define EB_MONOTONIC_H

#include <time.h>

static inline double eb_monotonic_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
