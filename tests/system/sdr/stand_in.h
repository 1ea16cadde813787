/* What the stand-ins for radios' USB libraries share. Preloaded, they take the place of the library
 * under SoapySDR's real driver. They play the bytes of ./samples in a loop and in real time, and
 * add a line to ./log for each setting. */
#ifndef STAND_IN_H
#define STAND_IN_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "blocks/core/monotonic.h"

typedef struct {
    FILE *file;
    double rate_hz, due_s;
} player;

static inline int note(const char *name, double value)
{
    FILE *log = fopen("log", "a");
    if (!log || fprintf(log, "%s %f\n", name, value) < 0 || fclose(log) != 0)
        abort();
    return 0;
}

/* Returns when the last of these bytes, two to a frame, would have arrived. */
static inline void play(player *from, uint8_t *bytes, size_t size)
{
    if (!from->file) {
        from->file = fopen("samples", "rb");
        from->due_s = eb_monotonic_s();
    }
    for (size_t done = 0; done < size;) {
        done += fread(bytes + done, 1, size - done, from->file);
        if (done < size && fseek(from->file, 0, SEEK_SET) != 0)
            abort();
    }
    from->due_s += (double)size / 2 / from->rate_hz;
    double wait_s = from->due_s - eb_monotonic_s();
    if (wait_s > 0)
        usleep((useconds_t)(1e6 * wait_s));
}

#endif
