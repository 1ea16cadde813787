#include "blocks/vitals/breath_detector/breath_strokes.h"

#include <math.h>

/* The chest may creep on in a breath hold, so a turn is put at most this long after its stroke. */
#define LATEST_TURN_S 1.0

#define LONGEST_REST_S 5.0

static void grow(eb_stroke *stroke, int direction, double t_s, double step_s, double change,
                 double drift_per_s)
{
    if (!stroke->direction)
        *stroke = (eb_stroke){.direction = direction, .start_s = t_s - step_s};
    stroke->excess += direction * change - drift_per_s * step_s;
    stroke->extent += direction * change;
    stroke->moment += direction * change * t_s;
    stroke->end_s = stroke->turn_s = t_s;
    if (stroke->excess <= 0)
        *stroke = (eb_stroke){0};
}

static void find_turn(eb_stroke_finder *finder, double t_s, double step_s, double change)
{
    eb_stroke *stroke = &finder->current;
    if (finder->turned || !stroke->direction)
        return;
    if (stroke->direction * change < 0) {
        stroke->turn_s = t_s - step_s * (0.5 + change / (change - finder->last_change));
        finder->turned = true;
    } else {
        stroke->turn_s = t_s;
        finder->turned = t_s - stroke->end_s >= LATEST_TURN_S;
    }
}

bool eb_stroke_finder_step(eb_stroke_finder *finder, eb_stroke *closed, double t_s, double step_s,
                           double change)
{
    bool has_closed = false;
    find_turn(finder, t_s, step_s, change);
    finder->last_change = change;
    for (int side = 0; side < 2; side++) {
        eb_stroke *candidate = &finder->candidates[side];
        grow(candidate, side ? -1 : 1, t_s, step_s, change, finder->drift_per_s);
        bool continues = candidate->direction == finder->current.direction;
        if (candidate->excess <= (continues ? finder->current.excess : finder->least_excess))
            continue;
        if (!continues) {
            *closed = finder->current;
            has_closed = closed->direction != 0;
            finder->candidates[!side] = (eb_stroke){0};
        }
        finder->current = *candidate;
        finder->turned = false;
    }
    return has_closed;
}

double eb_stroke_shape(const eb_stroke strokes[3], double unit_s)
{
    const eb_stroke *a = strokes, *b = a + 1, *c = a + 2;
    if (fmax(b->start_s - a->end_s, c->start_s - b->end_s) * unit_s > LONGEST_REST_S)
        return NAN;
    double after_a = b->moment / b->extent - a->moment / a->extent;
    double after_b = c->moment / c->extent - b->moment / b->extent;
    return a->direction * (after_b - after_a) / (after_a + after_b);
}
