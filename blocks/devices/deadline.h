#ifndef EB_DEADLINE_H
#define EB_DEADLINE_H

#include <math.h>
#include <time.h>

/* The time on CLOCK_MONOTONIC, this long from now. */
static inline struct timespec eb_deadline(double wait_s)
{
    const long second_ns = 1000000000;
    struct timespec end;
    clock_gettime(CLOCK_MONOTONIC, &end);
    long long end_ns = end.tv_nsec + llround(wait_s * (double)second_ns);
    end.tv_sec += end_ns / second_ns;
    end.tv_nsec = end_ns % second_ns;
    return end;
}

#endif
