/* One phase, followed through several XOR gates. Gate k shows the angle phase + offset[k] folded
 * into 0 to pi, so it cannot tell that angle from its negative; the other gates can. */
#ifndef EB_FOLDED_PHASE_H
#define EB_FOLDED_PHASE_H

#include <stddef.h>

#define EB_MAX_GATES 8

/* Angles are in radians. */
typedef struct {
    size_t gates;
    double offset[EB_MAX_GATES];
    double weight[EB_MAX_GATES];
    double phase;
    double smooth_phase, speed_per_s; /* the prediction, which carries a lone gate over a rail */
    double misfit[EB_MAX_GATES];      /* squared residuals, summed until the caller clears them */
} eb_folded_phase;

/* Starts at phase 0 with offsets that explain one frame. Bit k of `falling` says that gate k is on
 * the side of its fold where it falls as the phase rises. */
void eb_folded_phase_start(eb_folded_phase *tracker, const float *folded, unsigned falling);

/* Moves on to a frame `step_s` later, and lets the offsets follow. */
void eb_folded_phase_step(eb_folded_phase *tracker, const float *folded, double step_s);

/* Gives `tracker` the direction and the present phase of `other`, which it is to replace. Gates
 * cannot tell a phase from its mirror image or from a shifted copy, so its fit stays the same. */
void eb_folded_phase_align(eb_folded_phase *tracker, const eb_folded_phase *other);

#endif
