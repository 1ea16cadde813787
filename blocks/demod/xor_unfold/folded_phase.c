#include "blocks/demod/xor_unfold/folded_phase.h"

#include <math.h>

/* Offsets change only as the person's distance does. */
#define OFFSET_MEMORY_S 2.0

/* Shorter than a pulse's upstroke, and long enough to predict through the noise at a rail. */
#define PREDICTION_MEMORY_S 0.02

/* Real gates round off the corners of the fold, so a gate this near a rail counts for less. */
#define RAIL_MARGIN 0.3
#define RAIL_WEIGHT 0.02

/* An rms residual that says the prediction was on the wrong side of a fold. */
#define LOST 0.1

typedef struct {
    double phase, misfit;
    double residual[EB_MAX_GATES];
} fit;

static double wrap(double angle)
{
    return angle - 2 * M_PI * rint(angle / (2 * M_PI));
}

/* Unfolds each gate to the side that the guess puts it on, and takes their weighted mean. */
static fit fit_once(const eb_folded_phase *tracker, const float *folded, const double *weight,
                    double guess)
{
    fit result = {0};
    double shift = 0;
    for (size_t k = 0; k < tracker->gates; k++) {
        double expected = wrap(guess + tracker->offset[k]);
        result.residual[k] = copysign(folded[k], expected) - expected;
        shift += weight[k] * result.residual[k];
    }
    for (size_t k = 0; k < tracker->gates; k++) {
        result.residual[k] -= shift;
        result.misfit += weight[k] * result.residual[k] * result.residual[k];
    }
    result.phase = guess + shift;
    return result;
}

static fit fit_near(const eb_folded_phase *tracker, const float *folded, const double *weight,
                    double guess)
{
    return fit_once(tracker, folded, weight, fit_once(tracker, folded, weight, guess).phase);
}

/* After a jump, tries both sides of every gate. Only a much better fit replaces the prediction. */
static fit fit_anywhere(const eb_folded_phase *tracker, const float *folded, const double *weight,
                        fit predicted)
{
    fit best = predicted;
    for (size_t k = 0; k < tracker->gates; k++) {
        for (int side = -1; side <= 1; side += 2) {
            double jump = wrap(side * (double)folded[k] - tracker->offset[k] - predicted.phase);
            fit other = fit_near(tracker, folded, weight, predicted.phase + jump);
            if (other.misfit < fmin(best.misfit, predicted.misfit / 8))
                best = other;
        }
    }
    return best;
}

static void weigh_gates(double *weight, const eb_folded_phase *tracker, const float *folded)
{
    double total = 0;
    for (size_t k = 0; k < tracker->gates; k++) {
        double clearance = fmin(fmin(folded[k], M_PI - folded[k]) / RAIL_MARGIN, 1);
        weight[k] = tracker->weight[k] * (RAIL_WEIGHT + clearance * clearance);
        total += weight[k];
    }
    for (size_t k = 0; k < tracker->gates; k++)
        weight[k] /= total;
}

void eb_folded_phase_start(eb_folded_phase *tracker, const float *folded, unsigned falling)
{
    tracker->phase = tracker->smooth_phase = tracker->speed_per_s = 0;
    for (size_t k = 0; k < tracker->gates; k++)
        tracker->offset[k] = falling >> k & 1 ? -folded[k] : folded[k];
}

void eb_folded_phase_step(eb_folded_phase *tracker, const float *folded, double step_s)
{
    double weight[EB_MAX_GATES];
    weigh_gates(weight, tracker, folded);
    double predicted = tracker->smooth_phase + tracker->speed_per_s * step_s;
    fit found = fit_near(tracker, folded, weight, predicted);
    if (found.misfit > LOST * LOST)
        found = fit_anywhere(tracker, folded, weight, found);

    tracker->phase = found.phase;
    for (size_t k = 0; k < tracker->gates; k++) {
        tracker->offset[k] += found.residual[k] * step_s / (step_s + OFFSET_MEMORY_S);
        tracker->misfit[k] += found.residual[k] * found.residual[k];
    }

    /* A critically damped alpha-beta filter. A speed of over a quarter turn a frame is an alias. */
    double kept = PREDICTION_MEMORY_S / (step_s + PREDICTION_MEMORY_S);
    tracker->smooth_phase = predicted + (1 - kept * kept) * (found.phase - predicted);
    tracker->speed_per_s += (1 - kept) * (1 - kept) * (found.phase - predicted) / step_s;
    if (fabs(tracker->speed_per_s * step_s) > M_PI / 2)
        tracker->speed_per_s = 0;
}

void eb_folded_phase_align(eb_folded_phase *tracker, const eb_folded_phase *other)
{
    double agreement = 0;
    for (size_t k = 0; k < tracker->gates; k++)
        agreement += tracker->weight[k] * sin(tracker->phase + tracker->offset[k]) *
                     sin(other->phase + other->offset[k]);
    double sign = agreement < 0 ? -1 : 1;
    for (size_t k = 0; k < tracker->gates; k++)
        tracker->offset[k] = wrap(sign * (tracker->phase + tracker->offset[k]) - other->phase);
    tracker->smooth_phase = other->phase + sign * (tracker->smooth_phase - tracker->phase);
    tracker->speed_per_s *= sign;
    tracker->phase = other->phase;
}
