/* Tells a pause in breathing from a slow breath. A pause, or a breath too shallow to see, would
 * drag the rate far below that at which the person breathes, so rates leave its interval out. */
#ifndef EB_BREATH_PAUSES_H
#define EB_BREATH_PAUSES_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#define EB_PAUSE_MEMORY 5

/* One missed breath doubles an interval. */
#define EB_PAUSE_RATIO 1.75

/* Start it zeroed. */
typedef struct {
    double intervals_ms[EB_PAUSE_MEMORY];
    uint64_t count;
} eb_breath_pauses;

/* Give it every breath's interval in turn. A pause is far longer than most of the last few. */
static inline bool eb_breath_is_after_pause(eb_breath_pauses *pauses, double interval_ms)
{
    if (!isfinite(interval_ms))
        return false;
    uint64_t known = pauses->count < EB_PAUSE_MEMORY ? pauses->count : EB_PAUSE_MEMORY, shorter = 0;
    for (uint64_t i = 0; i < known; i++)
        shorter += EB_PAUSE_RATIO * pauses->intervals_ms[i] < interval_ms;
    pauses->intervals_ms[pauses->count++ % EB_PAUSE_MEMORY] = interval_ms;
    return 2 * shorter > known;
}

#endif
