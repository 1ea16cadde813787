#include "blocks/detect/track/template_search.h"

#include <math.h>
#include <string.h>

enum {
    PERIODS = 3, /* that are tried */
    ROUNDS = 3   /* of learning from each guess */
};

static const float TINY = 1e-36f;

bool eb_search_init(eb_search *s, eb_host *host, eb_learner *learner, size_t most_frames)
{
    const eb_feature_history *h = learner->history;
    s->learner = learner;
    s->lags = (size_t)(EB_LONGEST_PERIOD_S * h->rate_hz) + 2;
    s->levelled = eb_alloc(host, most_frames * h->groups, sizeof *s->levelled);
    s->by_lag = eb_alloc(host, s->lags * h->groups, sizeof *s->by_lag);
    s->series = eb_alloc(host, most_frames + s->lags, sizeof *s->series);
    return s->levelled && s->by_lag && s->series && eb_template_init(&s->trial, host, h);
}

static void level(eb_search *s, eb_frames frames)
{
    const eb_feature_history *h = s->learner->history;
    int64_t to_centre = (h->after - h->before) / 2;
    eb_lanes *out = s->levelled;
    for (int64_t frame = frames.first; frame < frames.end; frame++) {
        size_t row = eb_history_row(h, frame), around = eb_history_row(h, frame - to_centre);
        float usable = eb_history_usable(h, frame);
        for (size_t g = 0; g < h->groups; g++) {
            eb_lanes deviation = h->energies[around + g] / (float)h->length + TINY;
            for (int lane = 0; lane < EB_LANES; lane++)
                deviation[lane] = sqrtf(deviation[lane]);
            *out++ = usable * (h->values[row + g] - h->means[around + g]) / deviation;
        }
    }
}

static void autocorrelate(eb_search *s, size_t count)
{
    size_t groups = s->learner->history->groups;
    for (size_t lag = s->lags; lag--;) {
        for (size_t g = 0; g < groups; g++) {
            eb_lanes sum = {0};
            for (size_t i = g; i + lag * groups < count * groups; i += groups)
                sum += s->levelled[i] * s->levelled[i + lag * groups];
            s->by_lag[lag * groups + g] = sum;
        }
    }
}

static eb_lanes correlation_at(const eb_search *s, size_t lag, size_t group)
{
    return s->by_lag[lag * s->learner->history->groups + group] / (s->by_lag[group] + TINY);
}

/* The sum of each feature's squared correlations with all features, itself included. */
static eb_lanes redundancy(const eb_search *s, size_t count, size_t group)
{
    const eb_feature_history *h = s->learner->history;
    eb_lanes total = {0};
    for (size_t k = 0; k < h->features; k++) {
        const float *other = (const float *)s->levelled + k;
        eb_lanes sum = {0};
        for (size_t i = 0; i < count; i++)
            sum += s->levelled[i * h->groups + group] * other[i * h->groups * EB_LANES];
        total += sum * sum / (s->by_lag[group] * ((const float *)s->by_lag)[k] + TINY);
    }
    return eb_lanes_max(total, eb_lanes_of(1));
}

/* 1, falling to 0 for a feature that repeats faster than any heart: a fan, or hum. */
static eb_lanes not_a_tone(const eb_search *s, size_t group)
{
    const float tone = 0.8f, noise = 0.5f;
    double rate_hz = s->learner->history->rate_hz;
    eb_lanes most = eb_lanes_of(noise), least = eb_lanes_of(1);
    for (size_t lag = 1; (double)lag < EB_SHORTEST_INTERVAL_S * rate_hz; lag++) {
        eb_lanes r = correlation_at(s, lag, group);
        least = eb_lanes_min(least, r);
        most = eb_lanes_choose(least < 0, eb_lanes_max(most, r), most);
    }
    return eb_lanes_max((tone - most) / (tone - noise), eb_lanes_of(0));
}

/* Bartlett's count of independent values, shared among features that say the same. */
static void weigh_features(eb_search *s, size_t count)
{
    const eb_feature_history *h = s->learner->history;
    for (size_t g = 0; g < h->groups; g++) {
        eb_lanes frames_per_value = eb_lanes_of(1);
        for (int64_t lag = 1; lag < h->length; lag++) {
            eb_lanes r = correlation_at(s, (size_t)lag, g);
            frames_per_value += 2 * r * r * (1 - (float)lag / (float)h->length);
        }
        eb_lanes weight = (float)h->length / 2 / frames_per_value, next = correlation_at(s, 1, g);
        /* A strong, regular pulse is a few lines, and hides how wide its band is. */
        for (int lane = 0; lane < EB_LANES; lane++) {
            float cycles =
                (float)h->length * acosf(fmaxf(fminf(next[lane], 1), 0)) / (2 * (float)M_PI);
            weight[lane] = fmaxf(weight[lane], 1 + cycles / 2);
        }
        s->trial.weight[g] = weight / redundancy(s, count, g) * not_a_tone(s, g);
    }
}

/* The lags, in frames, at which the features repeat best. Returns how many. */
static size_t likely_periods(eb_search *s, double *lags)
{
    const eb_feature_history *h = s->learner->history;
    float *r = s->series;
    for (size_t lag = 0; lag < s->lags; lag++) {
        eb_lanes sum = {0};
        for (size_t g = 0; g < h->groups; g++)
            sum += s->trial.weight[g] * correlation_at(s, lag, g);
        r[lag] = eb_lanes_sum(sum);
    }
    float limit = INFINITY;
    for (size_t found = 0; found < PERIODS; found++) {
        size_t best = 0;
        for (size_t lag = (size_t)(EB_SHORTEST_INTERVAL_S * h->rate_hz) + 1; lag + 1 < s->lags;
             lag++)
            if (r[lag] > r[lag - 1] && r[lag] >= r[lag + 1] && r[lag] < limit &&
                r[lag] > (best ? r[best] : 0))
                best = lag;
        if (!best)
            return found;
        limit = r[best];
        lags[found] = (double)best +
                      (r[best + 1] - r[best - 1]) / (2 * (2 * r[best] - r[best - 1] - r[best + 1]));
    }
    return PERIODS;
}

/* A beat is a spike, so a feature's skew tells whether it shows beats, and which way up. */
static void sum_spikes(eb_search *s, size_t count)
{
    size_t groups = s->learner->history->groups;
    memset(s->series, 0, count * sizeof *s->series);
    double squares = 0;
    for (size_t g = 0; g < groups; g++) {
        eb_lanes cubes = {0};
        for (size_t i = g; i < count * groups; i += groups)
            cubes += s->levelled[i] * s->levelled[i] * s->levelled[i];
        eb_lanes skew = s->trial.weight[g] * cubes / (s->by_lag[g] + TINY);
        for (size_t i = 0; i < count; i++)
            s->series[i] += eb_lanes_sum(skew * s->levelled[i * groups + g]);
    }
    for (size_t i = 0; i < count; i++)
        squares += s->series[i] * s->series[i];
    float scale = (float)sqrt((double)count / (squares + TINY));
    for (size_t i = 0; i < count; i++)
        s->series[i] *= scale;
}

static void guess_spikes(eb_search *s, eb_frames frames, eb_rhythm rhythm)
{
    eb_learner *l = s->learner;
    const float *x = s->series, nats_per_deviation = 2;
    size_t count = 0;
    for (int64_t i = 1; i + 1 < frames.end - frames.first; i++) {
        if (x[i] > x[i - 1] && x[i] >= x[i + 1] && x[i] > 0) {
            double offset = (x[i + 1] - x[i - 1]) / (2 * (2.0 * x[i] - x[i - 1] - x[i + 1]));
            l->beats[count++] =
                (eb_candidate){.t_s = ((double)(frames.first + i) + offset) / l->history->rate_hz,
                               .evidence = nats_per_deviation * x[i]};
        }
    }
    l->beat_count = eb_keep_best_path(l->beats, count, &rhythm);
}

/* Evenly spaced beats, for as long as a heart keeps roughly in step. */
static void guess_even(eb_search *s, eb_frames frames, double lag)
{
    const size_t most_beats = 8;
    eb_learner *l = s->learner;
    double count = (double)(frames.end - frames.first), best_sum = -INFINITY, best_first = 0;
    size_t beats = (size_t)fmin(most_beats, count / lag);
    for (size_t first = 0; (double)first + (double)beats * lag - lag < count - 1; first++) {
        double sum = 0;
        for (size_t j = 0; j < beats; j++)
            sum += s->series[first + (size_t)((double)j * lag + 0.5)];
        if (sum > best_sum) {
            best_sum = sum;
            best_first = (double)(frames.first + (int64_t)first);
        }
    }
    for (size_t j = 0; j < beats; j++)
        l->beats[j].t_s = (best_first + (double)j * lag) / l->history->rate_hz;
    l->beat_count = beats;
}

static void follow_guess(eb_search *s, eb_template *best, eb_frames frames)
{
    bool learnt = eb_learner_average(s->learner, &s->trial, 0);
    for (int round = 0; learnt && round < ROUNDS; round++) {
        eb_learner_find(s->learner, &s->trial, frames);
        /* A guess that is far behind after a round does not catch up. */
        double keeping_up = best->support * (round ? 0.85 : 0.3) - 15;
        learnt = eb_learner_average(s->learner, &s->trial, 0) && s->trial.support > keeping_up;
    }
    if (s->trial.rhythm.period_s >= EB_LONGEST_PERIOD_S)
        s->too_slow_support = fmax(s->too_slow_support, s->trial.support);
    else if (s->trial.support > best->support)
        eb_template_copy(best, &s->trial, s->learner->history);
}

static double spikes_at(const eb_search *s, eb_frames frames, int64_t lag)
{
    const eb_learner *l = s->learner;
    double sum = 0;
    for (size_t j = 0; j < l->beat_count; j++) {
        int64_t frame = llround(l->beats[j].t_s * l->history->rate_hz) + lag;
        if (frame >= frames.first && frame < frames.end)
            sum += s->series[frame - frames.first];
    }
    return sum;
}

/* From the beats to the sharpest spike of the cycle: an upstroke, or the first heart sound. One
 * that closely follows another is the dicrotic notch or the second sound, and counts for less. */
static double spike_lag_s(const eb_search *s, eb_frames frames, double period_s)
{
    const double shortest_systole_s = 0.2, longest_systole_s = 0.45;
    double rate_hz = s->learner->history->rate_hz, best_sum = -INFINITY;
    int64_t reach = llround(period_s / 2 * rate_hz), best = 0;
    int64_t systole = eb_earlier(reach - 1, (int64_t)(longest_systole_s * rate_hz));
    for (int64_t lag = -reach; lag <= reach; lag++) {
        double earlier = 0;
        for (int64_t back = llround(shortest_systole_s * rate_hz); back <= systole; back++)
            earlier = fmax(earlier, spikes_at(s, frames, lag - back));
        double sum = spikes_at(s, frames, lag) - 0.7 * earlier;
        if (sum > best_sum) {
            best_sum = sum;
            best = lag;
        }
    }
    return (double)best / rate_hz;
}

/* Learning may settle on any part of the cycle. Beats should be timed at the same part always. */
static void centre(eb_search *s, eb_template *best, eb_frames frames)
{
    eb_learner_find(s->learner, best, frames);
    eb_learner_average(s->learner, &s->trial, spike_lag_s(s, frames, best->rhythm.period_s));
    const double worth_keeping = 0.5;
    if (s->trial.support > worth_keeping * best->support)
        eb_template_copy(best, &s->trial, s->learner->history);
    else
        eb_learner_find(s->learner, best, frames);
}

void eb_search_run(eb_search *s, eb_template *best, eb_frames frames)
{
    const eb_rhythm any_rhythm = {0.8, 0.3};
    const eb_feature_history *h = s->learner->history;
    size_t count = (size_t)(frames.end - frames.first);
    level(s, frames);
    autocorrelate(s, count);
    weigh_features(s, count);
    double lags[PERIODS];
    size_t periods = likely_periods(s, lags);
    sum_spikes(s, count);

    best->support = s->too_slow_support = 0;
    guess_spikes(s, frames, any_rhythm);
    follow_guess(s, best, frames);
    for (size_t i = 0; i < periods; i++) {
        guess_spikes(s, frames, (eb_rhythm){lags[i] / h->rate_hz, 0.05});
        follow_guess(s, best, frames);
        guess_even(s, frames, lags[i]);
        follow_guess(s, best, frames);
    }
    /* A heart that is slower than the range would otherwise be taken for one twice as fast. */
    if (best->support > 0 && 2 * best->rhythm.period_s > EB_LONGEST_PERIOD_S) {
        guess_spikes(s, frames, (eb_rhythm){2 * best->rhythm.period_s, 0.05});
        follow_guess(s, best, frames);
    }
    if (s->too_slow_support > 2 * best->support)
        best->support = 0;
    if (best->support > 0)
        centre(s, best, frames);
}
