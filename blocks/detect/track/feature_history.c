#include "blocks/detect/track/feature_history.h"

#include <math.h>
#include <string.h>

#include "blocks/dsp/activity.h"

/* A window holds a beat to after the second heart sound. The calm before it is what tells the
 * first sound from the second. */
static const double BEFORE_S = 0.3, AFTER_S = 0.42;

static const float LARGEST_VALUE = 1e15f; /* squares must not overflow */

enum {
    MARGIN_FRAMES = 3 /* for interpolation */
};

bool eb_history_init(eb_feature_history *h, eb_host *host, const eb_stream *features, double keep_s)
{
    h->features = features->channels;
    h->groups = (h->features + EB_LANES - 1) / EB_LANES;
    h->rate_hz = features->rate_hz;
    h->before = llround(BEFORE_S * h->rate_hz);
    h->after = llround(AFTER_S * h->rate_hz);
    h->length = h->before + 1 + h->after;
    h->keep = llround(keep_s * h->rate_hz) + 2 * (h->length + MARGIN_FRAMES);
    h->capacity = h->keep + h->keep / 2;
    h->first = -h->length - MARGIN_FRAMES;
    size_t lanes = (size_t)(h->capacity + EB_MATCH_BATCH) * h->groups;
    h->values = eb_alloc(host, lanes, sizeof *h->values);
    h->means = eb_alloc(host, lanes, sizeof *h->means);
    h->energies = eb_alloc(host, lanes, sizeof *h->energies);
    h->activity = eb_alloc(host, (size_t)h->capacity, sizeof *h->activity);
    if (!h->values || !h->means || !h->energies || !h->activity)
        return false;
    for (int64_t i = 0; i < -h->first; i++)
        h->activity[i] = NAN;
    return true;
}

static void forget_oldest(eb_feature_history *h)
{
    int64_t first = h->end - h->keep;
    size_t from = eb_history_row(h, first), bytes = (size_t)h->keep * h->groups * sizeof(eb_lanes);
    memmove(h->values, h->values + from, bytes);
    memmove(h->means, h->means + from, bytes);
    memmove(h->energies, h->energies + from, bytes);
    memmove(h->activity, h->activity + (first - h->first), (size_t)h->keep * sizeof *h->activity);
    h->first = first;
}

/* Summed afresh: a running sum would keep the rounding errors of a loud movement. */
static void measure_window(eb_feature_history *h, int64_t frame)
{
    size_t row = eb_history_row(h, frame);
    for (size_t g = 0; g < h->groups; g++) {
        const eb_lanes *x = h->values + eb_history_row(h, frame - h->before) + g;
        eb_lanes level = h->values[row + g], sum = {0}, squares = {0};
        for (int64_t i = 0; i < h->length; i++, x += h->groups) {
            sum += *x - level;
            squares += (*x - level) * (*x - level);
        }
        eb_lanes mean = sum / (float)h->length;
        h->means[row + g] = level + mean;
        h->energies[row + g] = eb_lanes_max(squares - sum * mean, eb_lanes_of(0));
    }
}

void eb_history_add(eb_feature_history *h, const float *frame, float activity)
{
    if (h->end - h->first == h->capacity)
        forget_oldest(h);
    eb_lanes *row = h->values + eb_history_row(h, h->end);
    memcpy(row, row - h->groups, h->groups * sizeof *row);
    for (size_t k = 0; frame && k < h->features; k++)
        if (fabsf(frame[k]) < LARGEST_VALUE)
            ((float *)row)[k] = frame[k];
    if (h->end == 0)
        for (eb_lanes *earlier = h->values; earlier < row; earlier += h->groups)
            memcpy(earlier, row, h->groups * sizeof *row);
    h->activity[h->end - h->first] = activity;
    measure_window(h, h->end++ - h->after);
}

int64_t eb_history_frames_in(const eb_feature_history *h, double seconds)
{
    return llround(seconds * h->rate_hz);
}

int64_t eb_history_ready(const eb_feature_history *h)
{
    return h->end - h->after - MARGIN_FRAMES;
}

bool eb_history_usable(const eb_feature_history *h, int64_t frame)
{
    float activity = eb_history_activity(h, frame);
    return activity == EB_STILL || activity == EB_NOBODY;
}

bool eb_history_clear(const eb_feature_history *h, int64_t frame)
{
    const float *activity = h->activity + (frame - h->before - h->first);
    int spoilt = 0;
    for (int64_t i = 0; i < h->length; i++)
        spoilt += !(fabsf(activity[i]) < INFINITY);
    return eb_history_usable(h, frame) && spoilt <= h->length / 10;
}

double eb_history_usable_s(const eb_feature_history *h, eb_frames frames)
{
    size_t count = eb_history_count(h, frames, EB_STILL) + eb_history_count(h, frames, EB_NOBODY);
    return (double)count / h->rate_hz;
}

size_t eb_history_count(const eb_feature_history *h, eb_frames frames, float activity)
{
    unsigned count = 0;
    for (int64_t frame = frames.first; frame < frames.end; frame++)
        count += eb_history_activity(h, frame) == activity;
    return count;
}

eb_lanes eb_history_cut(eb_lanes *window, const eb_feature_history *h, size_t group, double t_s)
{
    double frame = floor(t_s * h->rate_hz);
    float u = (float)(t_s * h->rate_hz - frame), v = 1 - u;
    float taps[4] = {-0.7f * u * v * v, 0, 0, -0.7f * u * u * v};
    taps[1] = v * v * (1 + 2 * u) - taps[3];
    taps[2] = u * u * (1 + 2 * v) - taps[0];
    size_t step = h->groups;
    const eb_lanes *x = h->values + eb_history_row(h, (int64_t)frame - h->before - 1) + group;
    eb_lanes sum = {0}, energy = {0};
    for (int64_t i = 0; i < h->length; i++, x += step) {
        window[i] =
            taps[0] * x[0] + taps[1] * x[step] + taps[2] * x[2 * step] + taps[3] * x[3 * step];
        sum += window[i];
    }
    eb_lanes mean = sum / (float)h->length;
    for (int64_t i = 0; i < h->length; i++) {
        window[i] -= mean;
        energy += window[i] * window[i];
    }
    return energy;
}
