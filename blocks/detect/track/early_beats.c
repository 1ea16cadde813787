#include "blocks/detect/track/early_beats.h"

#include <math.h>

/* Where the usual beat is less clear than this, a small one cannot be told from noise. */
static const double LEAST_TYPICAL = 25;

static const double EARLIEST_S = 0.3;
static const float EARLY_SIZE = 0.5f; /* of the usual beat */

/* The upstroke and peak. The rest of the window may hold the next beat of a run. */
static const double CORE_BEFORE_S = 0.06, CORE_AFTER_S = 0.24;

bool eb_early_init(eb_early_beats *early, eb_host *host, const eb_feature_history *h)
{
    early->beat_s = -INFINITY;
    early->window = eb_alloc(host, (size_t)h->length, sizeof *early->window);
    return early->window;
}

static eb_lanes size_of_beat_in(const eb_lanes *window, const eb_template *t,
                                const eb_feature_history *h, size_t group)
{
    eb_lanes product = eb_lanes_dot(window, t->shape + group, h->groups, h->length);
    eb_lanes size = product / (t->energy[group] + 1e-36f);
    return eb_lanes_min(eb_lanes_max(size, eb_lanes_of(0)), eb_lanes_of(2));
}

/* Past its end the template keeps its last value, since a step would be taken for signal. */
static void take_away(eb_lanes *window, const eb_template *t, const eb_feature_history *h,
                      size_t group, eb_lanes size, double lag_s)
{
    int64_t whole = (int64_t)(lag_s * h->rate_hz), last = h->length - 1;
    float part = (float)(lag_s * h->rate_hz - (double)whole);
    const eb_lanes *shape = t->shape + group;
    for (int64_t i = 0; i < h->length; i++) {
        eb_lanes before = shape[(size_t)eb_earlier(i + whole, last) * h->groups];
        eb_lanes after = shape[(size_t)eb_earlier(i + whole + 1, last) * h->groups];
        window[i] -= size * (before + part * (after - before));
    }
}

static float evidence_in(const eb_lanes *window, const eb_template *t, const eb_feature_history *h,
                         size_t group, eb_frames part)
{
    eb_lanes x = {0}, s = {0}, xx = {0}, xs = {0}, ss = {0}, zero = {0};
    for (int64_t i = part.first; i < part.end; i++) {
        eb_lanes shape = EARLY_SIZE * t->shape[(size_t)i * h->groups + group];
        x += window[i];
        s += shape;
        xx += window[i] * window[i];
        xs += window[i] * shape;
        ss += shape * shape;
    }
    float n = (float)(part.end - part.first);
    return eb_lanes_sum(eb_evidence(eb_lanes_max(xx - x * x / n, zero), xs - x * s / n,
                                    eb_lanes_max(ss - s * s / n, zero),
                                    t->weight[group] * n / (float)h->length));
}

static float uncovered_evidence(eb_early_beats *early, double t_s, const eb_template *t,
                                const eb_feature_history *h)
{
    eb_frames core = {h->before - eb_history_frames_in(h, CORE_BEFORE_S),
                      h->before + 1 + eb_history_frames_in(h, CORE_AFTER_S)};
    float in_core = 0, to_end = 0;
    for (size_t g = 0; g < h->groups; g++) {
        eb_history_cut(early->window, h, g, early->beat_s);
        eb_lanes size = size_of_beat_in(early->window, t, h, g);
        eb_history_cut(early->window, h, g, t_s);
        take_away(early->window, t, h, g, size, t_s - early->beat_s);
        in_core += evidence_in(early->window, t, h, g, core);
        to_end += evidence_in(early->window, t, h, g, (eb_frames){core.first, h->length});
    }
    return fmaxf(in_core, to_end);
}

void eb_early_reconsider(eb_early_beats *early, eb_candidate *match, const eb_template *t,
                         const eb_feature_history *h)
{
    double lag_s = match->t_s - early->beat_s;
    bool overlaps = lag_s > EARLIEST_S && lag_s < (double)h->length / h->rate_hz;
    if (overlaps && t->typical > LEAST_TYPICAL && match->evidence < t->typical / 2) {
        /* An early beat makes two intervals unexpected, but is only one surprise. */
        float evidence = uncovered_evidence(early, match->t_s, t, h);
        if (evidence > EB_SURPRISE_COST)
            match->evidence = fmaxf(match->evidence, evidence + EB_SURPRISE_COST);
    }
    if (match->evidence > fmax(10, t->typical / 5))
        early->beat_s = match->t_s;
}
