/* The first stage of pulse_features, at the input's rate: one receiver's velocity, the strength
 * of its echo, and the power of the heart's sounds. */
#ifndef EB_ECHO_MOTION_H
#define EB_ECHO_MOTION_H

#include <stdbool.h>
#include <stddef.h>

#include "kernels/complex_parts.h"
#include "kernels/lanes.h"

#define EB_SOUND_BANDS 3

/* The columns that it gives. They are linear, so that they can be resampled. */
enum {
    EB_MOTION_VELOCITY, /* times the echo's power */
    EB_MOTION_POWER,    /* of the moving echo, or 1 with no baseband */
    EB_MOTION_SWELL,    /* the echo's growth, as the same product; no rigid motion makes any */
    EB_MOTION_PRESENT,  /* 1, or 0 where samples are missing */
    EB_MOTION_CLIPPED,
    EB_MOTION_SOUNDS, /* the power in each band */
    EB_MOTION_COLUMNS = EB_MOTION_SOUNDS + EB_SOUND_BANDS
};

/* What all receivers share. */
typedef struct {
    double rad_per_unit; /* of displacement; 0 with no baseband */
    double trend_gain, centre_gain;
    size_t bridged_rows, bands;
    eb_lanes gain, feedback[2]; /* of a resonator for each band */
    float smoothing;
} eb_motion_design;

typedef struct {
    bool started;
    size_t missing;
    double position, trend, power, swell;
    double complex echo, centre_sum;
    double centre_weight;
    eb_lanes resonators[2][2][2], sounds[2];
    double velocities[5], usual_change;
    float delayed[2][EB_MOTION_COLUMNS];
    size_t changes;
} eb_echo_motion;

#define EB_MOTION_DELAY_ROWS 2 /* to see whether a velocity is a glitch */

eb_motion_design eb_motion_design_for(double row_hz, double frame_hz, double rad_per_unit);

/* `displacement` may be a mark. `echo` is ignored with no baseband. */
void eb_echo_motion_step(eb_echo_motion *m, const eb_motion_design *design, float *out,
                         double displacement, double complex echo);

#endif
