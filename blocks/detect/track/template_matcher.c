/* Features to evidence for beats, by a template of the person's own beat.
 *
 * It learns at the newest frame and reports `lookahead_s` behind it. The output is described in
 * match_stream.h.
 */
#include <math.h>
#include <stdio.h>

#include "blocks/detect/track/early_beats.h"
#include "blocks/detect/track/match_stream.h"
#include "blocks/detect/track/template_keeper.h"
#include "blocks/dsp/activity.h"

static const double SHORTEST_STEP_S = 0.1; /* between outputs */

enum {
    MOST_FEATURES = 640 /* ten for each of 64 receivers */
};

typedef struct {
    eb_feature_history history;
    eb_template_keeper keeper;
    int64_t delay, settle, step, next_review; /* in frames */

    eb_template reporting;
    bool reporting_locked;
    eb_early_beats early;
    int64_t reported;
    float *out;

    const eb_stream *features, *activity;
    uint64_t activity_count;
    float last_activity;
} template_matcher;

static void write_frames(template_matcher *self, eb_frames frames)
{
    const eb_feature_history *h = &self->history;
    const eb_template *t = &self->reporting;
    for (int64_t frame = frames.first; frame < frames.end; frame++) {
        float *out = self->out + (frame - frames.first) * EB_MATCH_CHANNELS;
        float activity = eb_history_activity(h, frame);
        out[EB_MATCH_EVIDENCE] = EB_NO_MATCH;
        out[EB_MATCH_OFFSET_S] = 0;
        out[EB_MATCH_TYPICAL] = (float)t->typical;
        out[EB_MATCH_PERIOD_S] = self->reporting_locked ? (float)t->rhythm.period_s : 0;
        out[EB_MATCH_SPREAD] = (float)t->rhythm.spread;
        out[EB_MATCH_ACTIVITY] = activity;
        for (size_t k = 0; !isfinite(activity) && k < EB_MATCH_CHANNELS; k++)
            out[k] = activity;
    }
    eb_candidate *peaks = self->keeper.learner.beats;
    size_t count = self->reporting_locked
                       ? eb_template_match(peaks, t, h, frames, self->keeper.learner.products)
                       : 0;
    for (size_t i = 0; i < count; i++) {
        eb_early_reconsider(&self->early, &peaks[i], t, h);
        int64_t frame =
            eb_earlier(eb_later(llround(peaks[i].t_s * h->rate_hz), frames.first), frames.end - 1);
        float *out = self->out + (frame - frames.first) * EB_MATCH_CHANNELS;
        if (peaks[i].evidence > out[EB_MATCH_EVIDENCE]) {
            out[EB_MATCH_EVIDENCE] = peaks[i].evidence;
            out[EB_MATCH_OFFSET_S] = (float)(peaks[i].t_s - (double)frame / h->rate_hz);
        }
    }
}

/* Frames from before a new template's time are still reported with the old one. */
static void report_until(template_matcher *self, eb_host *host, int64_t end)
{
    while (self->reported < end) {
        eb_frames frames = {self->reported, eb_earlier(end, self->reported + self->step)};
        if (self->keeper.changed && frames.first < self->keeper.valid_from) {
            frames.end = eb_earlier(frames.end, self->keeper.valid_from);
        } else if (self->keeper.changed && self->keeper.unlike && self->reporting_locked) {
            self->reporting_locked = false;
            frames.end = frames.first + 1;
        } else if (self->keeper.changed) {
            eb_template_copy(&self->reporting, &self->keeper.learnt, &self->history);
            self->reporting_locked = self->keeper.locked;
            self->keeper.changed = self->keeper.unlike = false;
        }
        write_frames(self, frames);
        eb_emit(host, 0, self->out, (size_t)(frames.end - frames.first));
        self->reported = frames.end;
    }
}

static void take(template_matcher *self, eb_host *host, const float *frame, float activity)
{
    for (size_t k = 0; k < self->history.features; k++)
        if (!isfinite(frame[k]))
            activity = fabsf(frame[k]);
    eb_history_add(&self->history, frame, activity);
    int64_t now = eb_history_ready(&self->history);
    if (now >= self->next_review) {
        self->next_review = now + eb_history_frames_in(&self->history, EB_REVIEW_S);
        eb_keeper_review(&self->keeper, self->reported);
    }
    bool waiting = !self->keeper.locked && now < self->settle && !self->reported;
    if (!waiting && now - self->delay >= self->reported + self->step)
        report_until(self, host, now - self->delay);
}

/* The last activity frame from just before a feature frame: the host has delivered that one. */
static float activity_at(template_matcher *self, const eb_span *span, int64_t frame)
{
    if (!self->activity)
        return EB_STILL;
    double t_s = eb_frame_time_s(self->features, (uint64_t)frame) - self->activity->start_s;
    double index = floor(t_s * self->activity->rate_hz - 0.01) - (double)self->activity_count;
    if (index < 0 || !span->count)
        return self->last_activity;
    return ((const float *)span->items)[(size_t)fmin(index, (double)span->count - 1)];
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    template_matcher *self = state;
    const float *frames = in[0].items;
    for (size_t i = 0; i < in[0].count; i++)
        take(self, host, frames + i * self->history.features,
             activity_at(self, &in[1], self->history.end));
    if (in[1].count)
        self->last_activity = ((const float *)in[1].items)[in[1].count - 1];
    self->activity_count += in[1].count;
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    template_matcher *self = state;
    int64_t end = self->history.end;
    eb_keeper_conclude(&self->keeper, self->reported);
    while (eb_history_ready(&self->history) < end)
        eb_history_add(&self->history, NULL, NAN);
    report_until(self, host, end);
    return EB_OK;
}

static eb_status create(void *state, eb_host *host)
{
    template_matcher *self = state;
    eb_feature_history *h = &self->history;
    self->features = eb_input(host, 0);
    self->activity = eb_input(host, 1);
    self->last_activity = EB_STILL;
    if (self->features->rate_hz < 20 || self->features->rate_hz > 260)
        return eb_refuse(host,
                         "template_matcher takes features at 20 to 260 Hz, not %g Hz. Put "
                         "pulse_features before it",
                         self->features->rate_hz);
    if (self->features->channels > MOST_FEATURES)
        return eb_refuse(
            host,
            "template_matcher takes at most %d features, not %zu. Put pulse_features before it",
            MOST_FEATURES, self->features->channels);
    if (self->activity && self->activity->channels != 1)
        return eb_refuse(host, "activity must be the one channel that presence_detector gives");
    double memory_s = eb_number(host, "memory_s"), settle_s = eb_number(host, "settle_s");
    double lookahead_s = eb_number(host, "lookahead_s");
    double step_s = fmin(fmax(SHORTEST_STEP_S, lookahead_s / 10), EB_REVIEW_S);
    if (!eb_history_init(h, host, self->features,
                         fmax(memory_s, fmax(settle_s, lookahead_s)) + 2 * EB_REVIEW_S))
        return EB_FAILED;
    self->settle = eb_history_frames_in(&self->history, settle_s);
    self->step = eb_history_frames_in(&self->history, step_s);
    self->delay = eb_later(0, eb_history_frames_in(&self->history, lookahead_s) +
                                  eb_history_ready(h) - self->step);
    self->next_review = eb_history_frames_in(h, EB_REVIEW_S / 2);
    self->out = eb_alloc(host, (size_t)self->step * EB_MATCH_CHANNELS, sizeof *self->out);
    if (!self->out || !eb_template_init(&self->reporting, host, h) ||
        !eb_early_init(&self->early, host, h) ||
        !eb_keeper_init(&self->keeper, host, h, memory_s, eb_number(host, "lock_nats")))
        return EB_FAILED;

    eb_stream out = *self->features;
    out.channels = EB_MATCH_CHANNELS;
    out.unit[0] = '\0';
    (void)snprintf(out.names, sizeof out.names, "%s", EB_MATCH_NAMES);
    eb_describe(host, 0, &out);
    return EB_OK;
}

EB_BLOCK(template_matcher) = {
    .name = "template_matcher",
    .category = "detect",
    .summary = "Learns the person's own beat, and weighs the evidence for it at every moment",
    .inputs =
        (const eb_port[]){{.name = "features", .type = EB_REAL, .help = "from pulse_features"},
                          {.name = "activity",
                           .type = EB_REAL,
                           .help = "from presence_detector",
                           .optional = true},
                          {0}},
    .outputs =
        (const eb_port[]){{.name = "matches",
                           .type = EB_REAL,
                           .help = "evidence for beats, and the rhythm so far, for beat_tracker"},
                          {0}},
    .params =
        (const eb_param[]){
            {.name = "lookahead_s",
             .type = EB_NUMBER,
             .initial = "7.5",
             .unit = "s",
             .min = 0,
             .max = 120,
             .help = "how much later signal a match may learn from. It always waits 0.6 s"},
            {.name = "settle_s",
             .type = EB_NUMBER,
             .initial = "30",
             .unit = "s",
             .min = 0,
             .max = 120,
             .help = "how long the start may be held back until there is a template"},
            {.name = "memory_s",
             .type = EB_NUMBER,
             .initial = "30",
             .unit = "s",
             .min = 6,
             .max = 120,
             .help = "how much signal the template is learnt from"},
            {.name = "lock_nats",
             .type = EB_NUMBER,
             .initial = "20",
             .unit = "nats",
             .min = 1,
             .max = 1000,
             .help = "the evidence needed to believe in a pulse. Less finds weaker ones, and false "
                     "ones"},
            {0}},
    .state_size = sizeof(template_matcher),
    .create = create,
    .work = work,
    .flush = flush,
};
