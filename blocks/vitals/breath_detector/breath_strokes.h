/* Cuts smoothed displacement into alternate rises and falls: the strokes of breathing.
 *
 * Only speed above that of postural drift counts. A stroke is the stretch with the largest
 * integral of that excess speed, as in a CUSUM test, so pauses belong to no stroke. */
#ifndef EB_BREATH_STROKES_H
#define EB_BREATH_STROKES_H

#include <math.h>
#include <stdbool.h>

/* The speed below which movement is drift: a share of the usual depth a second, or for slow
 * breathing a share of its usual speed. */
static inline double eb_drift_per_s(double depth, double speed_per_s)
{
    return fmin(0.13 * depth, 0.3 * speed_per_s);
}

typedef struct {
    int direction; /* 1 or -1; 0 for no stroke */
    double start_s, end_s;
    double turn_s; /* just after the end, where the movement stops or turns back */
    double extent;
    double excess; /* the extent beyond what drift could do */
    double moment; /* extent times time: over the extent, it is the stroke's middle */
} eb_stroke;

/* Start it zeroed, and set the two limits. */
typedef struct {
    double drift_per_s, least_excess;
    eb_stroke candidates[2];
    eb_stroke current; /* it may still grow, until one in the other direction begins */
    bool turned;
    double last_change;
} eb_stroke_finder;

/* Takes the change over the `step_s` up to `t_s`. Returns whether this closes a stroke, which is
 * then in `closed`. */
bool eb_stroke_finder_step(eb_stroke_finder *finder, eb_stroke *closed, double t_s, double step_s,
                           double change);

/* Evidence from three strokes in a row that rising is inhaling: positive if the pause at the bottom
 * is the longer, since the chest stays empty for longer than it stays full. NaN across a breath
 * hold. `unit_s` is the unit of their times. */
double eb_stroke_shape(const eb_stroke strokes[3], double unit_s);

#endif
