/* Sines, for measuring filters and detectors. */
#ifndef TEST_TONES_H
#define TEST_TONES_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/support/harness.h"

/* One real channel of amplitude 1, with a peak at time 0. */
static inline test_signal test_tone(double frequency_hz, double rate_hz, double seconds)
{
    test_signal tone = test_signal_create(EB_REAL, 1, rate_hz, (size_t)(seconds * rate_hz));
    for (size_t i = 0; i < tone.count; i++)
        ((float *)tone.items)[i] = (float)cos(2 * M_PI * frequency_hz * (double)i / rate_hz);
    return tone;
}

/* The value of the last measure with this name, or infinity if there is none. */
static inline double test_last_measure(const test_signal *events, const char *name)
{
    for (size_t i = events->count; i-- > 0;) {
        const eb_event *event = (const eb_event *)events->items + i;
        if (event->type == EB_MEASURE && strcmp(event->label, name) == 0)
            return event->value;
    }
    return INFINITY;
}

#endif
