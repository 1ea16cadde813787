#include "blocks/detect/track/beat_path.h"

#include <math.h>
#include <stdbool.h>

/* A heart that is not racing hardly ever beats again before its last beat is over. What looks
 * like it is the second heart sound or the dicrotic wave, and would double the rate. */
static const double SYSTOLE_S = 0.4, REFRACTORY_COST = 25;

/* Two matches this far apart are separate chances for noise to look like a beat. */
static const double RESOLUTION_S = 0.06;

/* The cost of exactly the usual interval: the wider the spread, the more places would do. */
static double least_cost(const eb_rhythm *rhythm)
{
    return log(1 + sqrt(2 * M_PI) * rhythm->spread * rhythm->period_s / RESOLUTION_S);
}

static double cost_above(double least, const eb_rhythm *rhythm, double interval_s)
{
    double deviations = (interval_s - rhythm->period_s) / (rhythm->spread * rhythm->period_s);
    double cost = least + deviations * deviations / 2;
    bool refractory = interval_s < SYSTOLE_S && interval_s < 0.42 * rhythm->period_s;
    return refractory ? REFRACTORY_COST : cost < EB_SURPRISE_COST ? cost : EB_SURPRISE_COST;
}

double eb_toll(double typical_evidence)
{
    return 0.06 * fmax(typical_evidence, 0);
}

double eb_interval_cost(const eb_rhythm *rhythm, double interval_s)
{
    return cost_above(least_cost(rhythm), rhythm, interval_s);
}

/* A path that has waited longer than the period already owes for its next interval. */
static double owed(double least, const eb_rhythm *rhythm, double waited_s)
{
    return waited_s > rhythm->period_s ? cost_above(least, rhythm, waited_s) : least;
}

int eb_best_path(eb_candidate *candidates, size_t count, const eb_rhythm *rhythm,
                 const eb_path_ends *ends)
{
    double least = least_cost(rhythm);
    double expected_within_s = rhythm->period_s * (1 + sqrt(2 * EB_SURPRISE_COST) * rhythm->spread);
    bool fresh = isnan(ends->last_beat_s);
    double best_total = fresh ? -least : -owed(least, rhythm, ends->end_s - ends->last_beat_s);
    int best = -1, near = 0, best_far = -1;
    for (int i = 0; i < (int)count; i++) {
        eb_candidate *c = &candidates[i];
        /* All that lie far back cost the same, so only the best of them matters. */
        for (; c->t_s - candidates[near].t_s > expected_within_s; near++)
            if (best_far < 0 || candidates[near].total > candidates[best_far].total)
                best_far = near;
        double total = -ends->start_cost;
        if (!fresh)
            total = c->t_s - ends->last_beat_s < EB_SHORTEST_INTERVAL_S
                        ? -INFINITY
                        : -cost_above(least, rhythm, c->t_s - ends->last_beat_s);
        c->previous = -1;
        if (best_far >= 0 && candidates[best_far].total - EB_SURPRISE_COST > total) {
            total = candidates[best_far].total - EB_SURPRISE_COST;
            c->previous = best_far;
        }
        for (int j = near; c->t_s - candidates[j].t_s >= EB_SHORTEST_INTERVAL_S; j++) {
            double via =
                candidates[j].total - cost_above(least, rhythm, c->t_s - candidates[j].t_s);
            if (via > total) {
                total = via;
                c->previous = j;
            }
        }
        c->total = (float)(total + c->evidence);
        double closed = c->total - owed(least, rhythm, ends->end_s - c->t_s);
        if (closed > best_total) {
            best_total = closed;
            best = i;
        }
    }
    return best;
}

size_t eb_keep_best_path(eb_candidate *candidates, size_t count, const eb_rhythm *rhythm)
{
    if (!count)
        return 0;
    eb_path_ends ends = {.last_beat_s = NAN, .end_s = candidates[count - 1].t_s};
    /* Turn the links around, so that the path can be copied forward in place. */
    int first = -1;
    for (int i = eb_best_path(candidates, count, rhythm, &ends); i >= 0;) {
        int previous = candidates[i].previous;
        candidates[i].previous = first;
        first = i;
        i = previous;
    }
    size_t kept = 0;
    for (int i = first; i >= 0; i = candidates[kept++].previous)
        candidates[kept] = candidates[i];
    return kept;
}
