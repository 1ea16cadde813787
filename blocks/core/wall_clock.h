/* The date and time, in seconds since 1970. It jumps when the computer's clock is set. */
#ifndef EB_WALL_CLOCK_H
#define EB_WALL_CLOCK_H

#include <time.h>

static inline double eb_unix_time_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
