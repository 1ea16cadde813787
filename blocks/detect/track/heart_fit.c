#include "blocks/detect/track/heart_fit.h"

#include <math.h>
#include <string.h>

/* The odds that the trellis can hold. */
static const float LEAST_NATS = -20, MOST_NATS = 40;

bool eb_fitter_init(eb_fitter *f, eb_host *host, const eb_feature_history *history,
                    size_t most_frames, double shortest_period, double longest_period)
{
    f->shortest_period = shortest_period;
    f->longest_period = longest_period;
    f->most_frames = most_frames;
    f->log_odds = eb_alloc(host, most_frames, sizeof *f->log_odds);
    f->odds = eb_alloc(host, most_frames, sizeof *f->odds);
    return f->log_odds && f->odds && eb_learner_init(&f->learner, host, history, most_frames) &&
           eb_trellis_init(&f->trellis, host, most_frames);
}

bool eb_fit_init(eb_heart_fit *fit, eb_host *host, const eb_fitter *f)
{
    fit->template.taps = eb_alloc(host, f->learner.history->features, sizeof(eb_taps));
    fit->posterior = eb_alloc(host, f->most_frames, sizeof(float));
    fit->interval = eb_alloc(host, f->most_frames, sizeof(float));
    fit->so_far = eb_alloc(host, f->most_frames / EB_RUN, sizeof(float));
    return fit->template.taps && fit->posterior && fit->interval && fit->so_far;
}

static float clamped(float value, float least, float most)
{
    return value < least ? least : value > most ? most : value;
}

/* The expectation step. */
static void find_posterior(eb_heart_fit *fit, eb_fitter *f, const eb_template *template,
                           size_t most_states)
{
    size_t count = fit->window.count;
    double beat_nats = template->overlap[0] / 2;
    float temper = (float)(TEMPERING / (1 + beat_nats / ALIKE_NATS));
    for (size_t i = 0; i < count; i++)
        f->odds[i] = expf(clamped(temper * f->log_odds[i], LEAST_NATS, MOST_NATS));
    for (size_t k = 0; k < TEMPLATE_FRAMES; k++)
        f->overlap[k] = temper * template->overlap[k];
    double longest = fmin(1.25 * f->longest_period, LONGEST_PAUSE * fit->period);
    eb_heart_rhythm rhythm = {
        .period = fit->period,
        .shortest = (size_t)fmax(EB_RUN, 0.9 * f->shortest_period),
        .longest = (size_t)fmin(EB_LONGEST_INTERVAL, longest),
        .most_states = most_states,
        .onset = fmin(MOST_ONSET, IRREGULAR_ONSET * (1 + pow(beat_nats / ONSET_NATS, 2))),
        .stay = IRREGULAR_STAY * fmin(1, pow(beat_nats / STAY_NATS, 2))};
    eb_prior_of_heart(&f->prior, &rhythm, f->overlap);
    fit->log_ratio = eb_trellis_forward(&f->trellis, &f->prior, f->odds, count, fit->so_far);
    eb_trellis_backward(&f->trellis, &f->prior, f->odds, count, fit->log_ratio, fit->posterior,
                        fit->interval);
}

static void start_filter(float *taps, int reach, double period)
{
    const double widths[] = {0.08, 0.4}; /* of a beat, and of what it must stand out from */
    memset(taps, 0, (size_t)(2 * reach + 1) * sizeof *taps);
    for (int i = 0; i < 2; i++) {
        float sum = 0, width = (float)(widths[i] * period);
        for (int k = -reach; k <= reach; k++)
            sum += expf(-0.5f * powf((float)k / width, 2));
        for (int k = -reach; k <= reach; k++)
            taps[k + reach] += (i ? -1.0f : 1.0f) * expf(-0.5f * powf((float)k / width, 2)) / sum;
    }
}

void eb_fit_start(eb_heart_fit *fit, eb_fitter *f, eb_window window, double period, size_t channel)
{
    enum {
        REACH = 48
    };
    float taps[2 * REACH + 1], power = 1e-20f;
    start_filter(taps, REACH, period);
    fit->window = fit->focus = window;
    fit->period = period;
    memset(f->log_odds, 0, window.count * sizeof *f->log_odds);
    f->learner.kernels->correlate(f->log_odds,
                                  eb_history_row(f->learner.history, channel, window.first - REACH),
                                  taps, 2 * REACH + 1, window.count);
    for (size_t i = 0; i < window.count; i++)
        power += f->log_odds[i] * f->log_odds[i];
    float gain = 1.5f * sqrtf((float)window.count / power);
    for (size_t i = 0; i < window.count; i++)
        f->log_odds[i] = clamped(gain * f->log_odds[i], -3, 3);
    find_posterior(fit, f, &(eb_template){0}, FIRST_STATES);
}

/* The Rayleigh statistic of the beats in each of the breath's first harmonics, less what chance
 * gives. */
static double locked_to_breath(const eb_heart_fit *fit, const eb_feature_history *h, int earlier)
{
    const float *re = eb_history_row(h, EB_FEATURE_BREATH_COS, fit->window.first - earlier);
    const float *im = eb_history_row(h, EB_FEATURE_BREATH_SIN, fit->window.first - earlier);
    float beats = 1e-9f, sum_re[BREATH_HARMONICS] = {0}, sum_im[BREATH_HARMONICS] = {0};
    for (size_t i = 0; i < fit->window.count; i++)
        beats += fit->posterior[i];
    for (size_t i = 0; i < fit->window.count; i++) {
        float x = fit->posterior[i] - beats / (float)fit->window.count, y = 0;
        for (size_t k = 0; k < BREATH_HARMONICS; k++) {
            float turned = x * re[i] - y * im[i];
            sum_im[k] += y = x * im[i] + y * re[i];
            sum_re[k] += x = turned;
        }
    }
    double nats = 0;
    for (size_t k = 0; k < BREATH_HARMONICS; k++)
        nats += fmax(0, (sum_re[k] * sum_re[k] + sum_im[k] * sum_im[k]) / beats - 2);
    return nats;
}

/* The evidence for another beat halfway from each to the next. */
static double halfway_nats(const eb_heart_fit *fit, const eb_fitter *f)
{
    float nats = 0;
    for (size_t i = 0; i < fit->window.count; i++) {
        size_t middle = i + (size_t)(fit->interval[i] + 1) / 2;
        if (middle < fit->window.count && middle > i + BEAT_REACH)
            nats += fit->posterior[i] * f->log_odds[middle];
    }
    return nats;
}

static void weigh_evidence(eb_heart_fit *fit, eb_fitter *f)
{
    size_t count = fit->window.count;
    fit->chance = 0;
    for (int rarer = 1; rarer <= 3; rarer += 2) {
        eb_prior_of_chance(&f->prior, fmin(0.1, 1 / (rarer * (fit->period - EB_RUN))), f->overlap);
        fit->chance =
            fmax(fit->chance, eb_trellis_forward(&f->trellis, &f->prior, f->odds, count, NULL));
    }
    /* Strong templates were tempered more, which is undone so that rivals compare fairly. */
    float at_beats = 0;
    for (size_t i = 0; i < count; i++)
        at_beats += fit->posterior[i] * f->log_odds[i];
    fit->skipped = 2 * fmax(0, halfway_nats(fit, f) - ECHO_SHARE * fmax(0, at_beats));
    double tempered_away =
        at_beats * (TEMPERING - f->overlap[0] / (fit->template.overlap[0] + 1e-9));
    fit->log_ratio += tempered_away;
    fit->chance += tempered_away;
    /* A large pulse bends the breath's phase at the beat, but hardly before it. */
    fit->breathing = fmin(locked_to_breath(fit, f->learner.history, 0),
                          locked_to_breath(fit, f->learner.history, BREATH_LEAD));
    double clear = fmax(0, fit->log_ratio - CLEAR_NATS * (double)count) *
                   fmax(0, 1 - fit->breathing * fit->period / (double)count);

    fit->evidence = fit->log_ratio - fit->chance - fit->skipped - BREATH_PENALTY * fit->breathing +
                    CLEAR_SHARE * clear;
}

static size_t index_of(const eb_heart_fit *fit, int64_t frame)
{
    return (size_t)fmin(fmax(0, (double)(frame - fit->window.first)), (double)fit->window.count);
}

static double mean_interval(const eb_heart_fit *fit)
{
    float beats = 1, frames = (float)fit->period;
    size_t end = index_of(fit, eb_window_end(fit->focus));
    for (size_t i = index_of(fit, fit->focus.first); i < end; i++) {
        beats += fit->posterior[i];
        frames += fit->posterior[i] * fit->interval[i];
    }
    return frames / beats;
}

void eb_fit_improve(eb_heart_fit *fit, eb_fitter *f, int rounds, size_t most_states)
{
    while (rounds--) {
        fit->period = fmin(fmax(mean_interval(fit), f->shortest_period), f->longest_period);
        eb_template_learn(&fit->template, f->log_odds, &f->learner, fit->window, fit->posterior,
                          fit->period);
        find_posterior(fit, f, &fit->template, most_states);
    }
    weigh_evidence(fit, f);
}

void eb_fit_move(eb_heart_fit *fit, eb_fitter *f, eb_window window, int shift)
{
    float *rows[] = {fit->posterior, fit->interval};
    for (size_t row = 0; row < 2; row++) {
        int64_t from = window.first - fit->window.first - shift;
        for (size_t i = 0; i < window.count; i++, from++)
            f->odds[i] = from >= 0 && from < (int64_t)fit->window.count ? rows[row][from] : 0;
        memcpy(rows[row], f->odds, window.count * sizeof *f->odds);
    }
    fit->window = window;
}

void eb_fit_apply(eb_heart_fit *fit, eb_fitter *f, eb_window window, const eb_heart_fit *model)
{
    fit->window = window;
    fit->period = model->period;
    eb_template_match(f->log_odds, &model->template, &f->learner, window);
    find_posterior(fit, f, &model->template, EB_MOST_STATES);
}

static double log_ratio_until(const eb_heart_fit *fit, int64_t frame)
{
    size_t runs = index_of(fit, frame) / EB_RUN;
    return fit->so_far[runs ? runs - 1 : 0];
}

double eb_fit_gain(const eb_heart_fit *fit, int64_t first, int64_t end)
{
    return log_ratio_until(fit, end) - log_ratio_until(fit, first);
}
