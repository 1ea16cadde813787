#include "blocks/detect/track/template_learner.h"

#include <math.h>

#include <gsl/gsl_statistics_float.h>

#include "blocks/dsp/activity.h"

enum {
    FEWEST_INTERVALS = 2
};

static const double LEAST_SPREAD = 0.05, MOST_SPREAD = 0.3;
static const float TINY = 1e-36f;

bool eb_learner_init(eb_learner *l, eb_host *host, const eb_feature_history *h, size_t most_frames)
{
    size_t most_beats = (size_t)((double)most_frames / h->rate_hz / EB_SHORTEST_INTERVAL_S) + 3;
    l->history = h;
    l->beats = eb_alloc(host, most_frames / 2 + 2, sizeof *l->beats);
    l->products = eb_alloc(host, (EB_MATCH_BATCH + 2) * h->groups, sizeof *l->products);
    l->windows = eb_alloc(host, most_beats * (size_t)h->length, sizeof *l->windows);
    l->energies = eb_alloc(host, 2 * most_beats, sizeof *l->energies);
    l->numbers = eb_alloc(host, most_beats, sizeof *l->numbers);
    return l->beats && l->products && l->windows && l->energies && l->numbers;
}

/* A heart gives one match for each beat. Noise and tones give several close together. */
static void note_rivals(eb_candidate *candidates, size_t count)
{
    const double same_peak_s = 0.07;
    const eb_candidate *end = candidates + count;
    for (eb_candidate *c = candidates; c < end; c++) {
        for (eb_candidate *next = c + 1; next < end && next->t_s - c->t_s < EB_SHORTEST_INTERVAL_S;
             next++) {
            if (next->t_s - c->t_s < same_peak_s)
                continue;
            c->rival = c->rival > next->evidence ? c->rival : next->evidence;
            next->rival = next->rival > c->evidence ? next->rival : c->evidence;
        }
    }
}

void eb_learner_find(eb_learner *l, const eb_template *t, eb_frames frames)
{
    size_t count = eb_template_match(l->beats, t, l->history, frames, l->products);
    note_rivals(l->beats, count);
    float toll = (float)eb_toll(t->typical);
    for (size_t i = 0; i < count; i++)
        l->beats[i].evidence -= toll;
    l->beat_count = eb_keep_best_path(l->beats, count, &t->rhythm);
}

static bool window_is_usable(const eb_feature_history *h, double t_s)
{
    int64_t frame = (int64_t)floor(t_s * h->rate_hz);
    if (frame - h->before - 1 < h->first || frame + h->after + 2 >= h->end)
        return false;
    return eb_history_clear(h, frame) &&
           !eb_history_count(h, (eb_frames){frame - h->before, frame + h->after + 1}, EB_MOVING);
}

/* A window that is louder than the quiet ones holds more noise, and counts for less. */
static void share_out(eb_learner *l, eb_lanes *shares)
{
    size_t count = l->beat_count;
    eb_lanes quiet, sum = {0};
    for (int lane = 0; lane < EB_LANES; lane++) {
        for (size_t j = 0; j < count; j++)
            l->numbers[j] = l->energies[j][lane];
        quiet[lane] = gsl_stats_float_select(l->numbers, 1, count, count / 3) + TINY;
    }
    for (size_t j = 0; j < count; j++) {
        shares[j] = quiet / eb_lanes_max(l->energies[j], quiet);
        sum += shares[j];
    }
    for (size_t j = 0; j < count; j++)
        shares[j] /= sum;
}

/* Whether, in some feature, each beat is the opposite of the next and like the one after that. */
static bool alternates(const eb_learner *l)
{
    size_t length = (size_t)l->history->length;
    eb_lanes likeness[3] = {0};
    float pairs = (float)l->beat_count - 2;
    for (size_t j = 2; j < l->beat_count; j++)
        for (size_t back = 1; back <= 2; back++)
            likeness[back] += 2 *
                              eb_lanes_dot(l->windows + j * length,
                                           l->windows + (j - back) * length, 1, (int64_t)length) /
                              (l->energies[j] + l->energies[j - back] + TINY);
    for (int lane = 0; lane < EB_LANES; lane++)
        if (likeness[1][lane] < 0 &&
            likeness[2][lane] - likeness[1][lane] > 0.8f * pairs + sqrtf(pairs))
            return true;
    return false;
}

/* Averages one group of features, and adds its evidence to each beat's. */
static void average_group(eb_learner *l, eb_template *t, size_t group)
{
    const eb_feature_history *h = l->history;
    size_t count = l->beat_count, length = (size_t)h->length;
    eb_lanes *shape = t->shape + group, *shares = l->energies + count;
    for (size_t j = 0; j < count; j++)
        l->energies[j] = eb_history_cut(l->windows + j * length, h, group, l->beats[j].t_s);
    share_out(l, shares);

    eb_lanes energy = {0}, own = {0}, concentration = {0};
    for (size_t i = 0; i < length; i++) {
        eb_lanes mean = {0};
        for (size_t j = 0; j < count; j++)
            mean += shares[j] * l->windows[j * length + i];
        shape[i * h->groups] = mean;
        energy += mean * mean;
    }
    for (size_t j = 0; j < count; j++) {
        own += shares[j] * shares[j] * l->energies[j];
        concentration += shares[j] * shares[j];
    }
    /* Only what different beats have in common is signal. The mean is shrunk to that, so that a
     * feature with no pulse in it fades away; and further, since lining beats up makes noise
     * look common too. */
    const float caution = 1.5f;
    eb_lanes common = (energy - own) / (1.0001f - concentration);
    eb_lanes shrink = eb_lanes_max(1 - caution * (1 - common / (energy + TINY)), eb_lanes_of(0));

    for (size_t j = 0; j < count; j++) {
        eb_lanes product = eb_lanes_dot(l->windows + j * length, shape, h->groups, h->length);
        eb_lanes share = shares[j], window = l->energies[j], scale = shrink / (1.0001f - share);
        eb_lanes others =
            eb_lanes_max(energy - share * (2 * product - share * window), eb_lanes_of(0));
        l->beats[j].evidence += eb_lanes_sum(eb_evidence(window, scale * (product - share * window),
                                                         scale * scale * others, t->weight[group]));
    }
    for (size_t i = 0; i < length; i++)
        shape[i * h->groups] *= shrink;
    t->trust[group] = shrink;
    t->energy[group] = shrink * shrink * energy;
}

/* The interval before a beat, or NaN if other beats may have been hidden in it. */
static double interval_before(const eb_learner *l, size_t j)
{
    return l->beats[j].previous < 0 ? NAN : l->beats[j].t_s - l->beats[j - 1].t_s;
}

static bool find_rhythm(eb_learner *l, eb_rhythm *rhythm)
{
    const double deviations_per_quantile = 1.15; /* 0.87 if normal, and some to spare */
    size_t count = 0;
    for (size_t j = 0; j < l->beat_count; j++)
        if (!isnan(interval_before(l, j)))
            l->numbers[count++] = (float)interval_before(l, j);
    if (count < FEWEST_INTERVALS)
        return false;
    double period_s = gsl_stats_float_select(l->numbers, 1, count, (count - 1) / 2);
    for (size_t j = 0; j < count; j++)
        l->numbers[j] = (float)fabs(l->numbers[j] / period_s - 1);
    double spread =
        deviations_per_quantile * gsl_stats_float_select(l->numbers, 1, count, count * 3 / 4);
    *rhythm = (eb_rhythm){period_s, fmin(fmax(spread, LEAST_SPREAD), MOST_SPREAD)};
    return true;
}

static void sum_up(eb_learner *l, eb_template *t)
{
    const eb_feature_history *h = l->history;
    double window_s = (double)h->length / h->rate_hz;
    t->support = 0;
    for (size_t j = 0; j < l->beat_count; j++) {
        double interval_s =
            isnan(interval_before(l, j)) ? t->rhythm.period_s : interval_before(l, j);
        /* Windows that overlap must not count the same signal twice. */
        t->support += (l->beats[j].evidence - l->beats[j].rival) * fmin(1, interval_s / window_s) -
                      eb_interval_cost(&t->rhythm, interval_s);
        l->numbers[j] = l->beats[j].evidence;
    }
    t->typical = gsl_stats_float_median(l->numbers, 1, l->beat_count);
}

/* At twice the true rate, nearly every interval joins a beat to a place where there is none. */
static bool is_doubled(const eb_learner *l)
{
    size_t intervals = 0, even = 0;
    for (size_t j = 0; j < l->beat_count; j++) {
        if (isnan(interval_before(l, j)))
            continue;
        float one = l->beats[j - 1].evidence, other = l->beats[j].evidence;
        intervals++;
        even += fminf(one, other) > 0.25f * fmaxf(one, other);
    }
    return 4 * even < intervals;
}

/* Fast, even and clear, which the two sounds of a slower heart are not. */
static bool is_racing(const eb_template *t)
{
    return t->rhythm.period_s < 0.4 && t->rhythm.spread < 0.1 && t->typical > 8;
}

bool eb_learner_average(eb_learner *l, eb_template *t, double shift_s)
{
    const eb_feature_history *h = l->history;
    size_t kept = 0;
    for (size_t j = 0; j < l->beat_count; j++) {
        double t_s = l->beats[j].t_s + shift_s;
        if (!window_is_usable(h, t_s))
            continue;
        eb_frames between = {llround((kept ? l->beats[kept - 1].t_s : t_s) * h->rate_hz),
                             llround(t_s * h->rate_hz)};
        bool linked = kept && eb_history_usable_s(h, between) > t_s - l->beats[kept - 1].t_s - 0.1;
        l->beats[kept] = (eb_candidate){
            .t_s = t_s, .rival = l->beats[j].rival, .previous = linked ? (int)kept - 1 : -1};
        kept++;
    }
    l->beat_count = kept;
    t->support = 0;
    if (!find_rhythm(l, &t->rhythm))
        return false;
    const double fastest_half_breath_s = 0.7;
    bool breathing = false;
    for (size_t group = 0; group < h->groups; group++) {
        average_group(l, t, group);
        breathing = breathing || (t->rhythm.period_s > fastest_half_breath_s && alternates(l));
    }
    sum_up(l, t);
    /* A racing heart's windows overlap, so every other beat alone would have as much support. */
    if (is_racing(t))
        t->support *= 1.5;
    /* Inhaling and exhaling shake the echo alike, and can pass for a slow heart. */
    if (breathing || is_doubled(l))
        t->support /= 4;
    return true;
}

/* From -1 to 1: the mean correlation of the features that both templates trust. */
static double likeness(const eb_template *a, const eb_template *b, const eb_feature_history *h,
                       int64_t lag)
{
    size_t skip_a = lag > 0 ? (size_t)lag * h->groups : 0;
    size_t skip_b = lag < 0 ? (size_t)-lag * h->groups : 0;
    eb_lanes sum = {0}, weights = {0};
    for (size_t g = 0; g < h->groups; g++) {
        eb_lanes product = {0};
        for (size_t i = g; i + skip_a + skip_b < (size_t)h->length * h->groups; i += h->groups)
            product += a->shape[i + skip_a] * b->shape[i + skip_b];
        eb_lanes trust = a->trust[g] * b->trust[g], weight = a->weight[g] * trust * trust;
        for (int lane = 0; lane < EB_LANES; lane++)
            product[lane] /= sqrtf(a->energy[g][lane]) * sqrtf(b->energy[g][lane]) + TINY;
        sum += weight * product;
        weights += weight;
    }
    return eb_lanes_sum(sum) / (eb_lanes_sum(weights) + TINY);
}

double eb_template_lag_s(const eb_template *t, const eb_template *reference,
                         const eb_feature_history *h, double reach_s)
{
    const double alike = 0.3;
    int64_t reach = llround(reach_s * h->rate_hz), best = 0;
    double at = -1;
    for (int64_t lag = -reach; lag <= reach; lag++) {
        double value = likeness(t, reference, h, lag);
        if (value > at) {
            at = value;
            best = lag;
        }
    }
    double before = likeness(t, reference, h, best - 1),
           after = likeness(t, reference, h, best + 1);
    if (at < alike || before >= at || after > at)
        return NAN;
    return ((double)best + (after - before) / (2 * (2 * at - before - after))) / h->rate_hz;
}
