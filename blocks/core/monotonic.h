/* The clock for waits and delays, which setting the date does not move. It cannot block. */
#ifndef EB_MONOTONIC_H
#define EB_MONOTONIC_H

#include <math.h>
#include <time.h>

static inline double eb_monotonic_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The time on that clock, this long from now. */
static inline struct timespec eb_deadline(double wait_s)
{
    double whole_s, part_s = modf(eb_monotonic_s() + wait_s, &whole_s);
    return (struct timespec){(time_t)whole_s, (long)(part_s * 1e9)};
}

#endif
