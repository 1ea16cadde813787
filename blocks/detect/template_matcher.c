/* Features to evidence for beats, by a template of the person's own beat.
 *
 * It learns at the newest frame and reports `lookahead_s` behind it. A template is used only if it
 * predicts beats that it was not made from far better than chance. It is refreshed as beats come,
 * is challenged now and then by a search from nothing so that a bad start does not last, and is
 * replaced as soon as it stops matching.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "blocks/detect/activity.h"
#include "blocks/detect/match_stream.h"
#include "blocks/detect/template_search.h"

static const double STEP_S = 0.1; /* between outputs, at the shortest lookahead */
static const double REVIEW_S = 1; /* between looks at how the template is doing */
static const double LOST_S = 2.5; /* of still signal with no beat, before a new search */
static const double CHALLENGE_S = 600;

typedef struct {
    eb_feature_history history;
    eb_learner learner;
    eb_search search;
    double least_support;
    int64_t memory, delay, settle, step; /* in frames */

    eb_template learnt, anchor, found;
    bool locked, changed, unlike;
    int64_t valid_from, seen_until, looked_until;
    int64_t next_review, next_refresh, next_search, next_challenge;

    eb_template reporting;
    bool reporting_locked;
    int64_t reported;
    float *out;

    const eb_stream *features, *activity;
    uint64_t activity_count;
    float last_activity;
} template_matcher;

static int64_t frames_in(const template_matcher *self, double seconds)
{
    return llround(fmax(1, seconds * self->history.rate_hz));
}

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static eb_frames remembered_since(const template_matcher *self, int64_t first)
{
    int64_t now = eb_history_ready(&self->history);
    return (eb_frames){later(first, now - self->memory), now};
}

/* Learning finds some support in any noise, and the more the longer it looks. */
static double needed_support(const template_matcher *self, eb_frames frames)
{
    double empty_s =
        (double)eb_history_count(&self->history, frames, EB_NOBODY) / self->history.rate_hz;
    double per_second = 2.2 + 8 * self->found.rhythm.spread;
    return self->least_support +
           per_second * (eb_history_usable_s(&self->history, frames) + 3 * empty_s);
}

static bool is_sure(const template_matcher *self, eb_frames frames)
{
    return self->learnt.support > 3 * needed_support(self, frames);
}

static void plan_refresh(template_matcher *self, eb_frames frames)
{
    int64_t now = frames.end;
    int64_t age = now - self->valid_from;
    self->next_refresh = now + (is_sure(self, frames) ? earlier(age / 2, self->memory * 2 / 3)
                                                      : earlier(age / 8, frames_in(self, 2)));
    self->changed = true;
}

/* Left to itself the beat would creep along the window, and its times with it. */
static void refresh(template_matcher *self)
{
    const eb_feature_history *h = &self->history;
    eb_frames frames = remembered_since(self, self->valid_from);
    eb_template *t = &self->found;
    eb_template_copy(t, &self->learnt, h);
    eb_learner_find(&self->learner, t, frames);
    eb_learner_average(&self->learner, t, 0);
    if (t->support > 0.7 * needed_support(self, frames)) {
        double lag_s = eb_template_lag_s(t, &self->anchor, h, 0.04);
        if (isnan(lag_s))
            eb_template_copy(&self->anchor, t, h);
        else
            eb_learner_average(&self->learner, t, lag_s);
        eb_template_copy(&self->learnt, t, h);
    } else if (eb_history_usable_s(&self->history, frames) > 2 * LOST_S) {
        self->locked = false;
    }
    plan_refresh(self, frames);
}

static void adopt(template_matcher *self, eb_frames frames)
{
    const eb_feature_history *h = &self->history;
    double lag_s = eb_template_lag_s(&self->found, &self->anchor, h, 0.4);
    if (isnan(lag_s) || !self->reported)
        self->unlike = true;
    else
        eb_learner_average(&self->learner, &self->found, lag_s);
    eb_template_copy(&self->learnt, &self->found, h);
    eb_template_copy(&self->anchor, &self->found, h);
    self->locked = true;
    self->valid_from = frames.first;
    self->seen_until = frames.end;
    self->next_challenge = frames.end + (frames.end - frames.first) / 2;
    plan_refresh(self, frames);
}

/* Once beats are out, another view of the same rhythm may shift their times, and must be worth it.
 */
static double support_to_beat(const template_matcher *self)
{
    double ratio = self->found.rhythm.period_s / self->learnt.rhythm.period_s;
    bool costly = self->reported > self->valid_from && fabs(ratio - 1) < 0.2;
    return self->learnt.support * (costly ? 1.5 : 1);
}

static void search(template_matcher *self, eb_frames frames, bool is_challenge)
{
    eb_search_run(&self->search, &self->found, frames);
    double to_beat = is_challenge && self->locked ? support_to_beat(self) : 0;
    if (self->found.support > fmax(to_beat, needed_support(self, frames)))
        adopt(self, frames);
}

static void challenge(template_matcher *self)
{
    eb_frames frames = remembered_since(self, self->valid_from);
    int64_t age = frames.end - self->valid_from;
    refresh(self);
    self->next_challenge =
        frames.end + (is_sure(self, frames) ? earlier(3 * age, frames_in(self, CHALLENGE_S))
                                            : earlier(age, self->memory) / 4);
    search(self, frames, true);
}

static bool saw_beat_in(template_matcher *self, eb_frames frames)
{
    eb_candidate *peaks = self->learner.beats;
    size_t count =
        eb_template_match(peaks, &self->learnt, &self->history, frames, self->learner.products);
    while (count--) {
        if (peaks[count].evidence > 0.3 * self->learnt.typical) {
            self->seen_until =
                llround(peaks[count].t_s * self->history.rate_hz) + self->history.after;
            return true;
        }
    }
    return false;
}

/* Only the last beat matters, and only when it is old, so most frames need no matching. */
static void look_for_last_beat(template_matcher *self, int64_t now)
{
    if (now - self->seen_until < frames_in(self, LOST_S))
        return;
    eb_frames rest = remembered_since(self, later(self->looked_until, self->seen_until));
    rest.end = later(rest.first, now - frames_in(self, self->learnt.rhythm.period_s));
    if (!saw_beat_in(self, (eb_frames){rest.end, now}))
        saw_beat_in(self, rest);
    self->looked_until = now;
}

static void review(template_matcher *self)
{
    int64_t now = eb_history_ready(&self->history);
    if (self->locked)
        look_for_last_beat(self, now);
    eb_frames unseen = remembered_since(self, self->seen_until);
    double unseen_s = eb_history_usable_s(&self->history, unseen);
    if (unseen_s >= LOST_S && now >= self->next_search) {
        /* The longer there has been nothing, the less another second adds. */
        self->next_search = now + frames_in(self, unseen_s / 10);
        search(self, unseen, false);
    }
    if (self->locked && now >= self->next_challenge)
        challenge(self);
    else if (self->locked && now >= self->next_refresh)
        refresh(self);
}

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
    eb_candidate *peaks = self->learner.beats;
    size_t count =
        self->reporting_locked ? eb_template_match(peaks, t, h, frames, self->learner.products) : 0;
    for (size_t i = 0; i < count; i++) {
        int64_t frame =
            earlier(later(llround(peaks[i].t_s * h->rate_hz), frames.first), frames.end - 1);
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
        eb_frames frames = {self->reported, earlier(end, self->reported + self->step)};
        if (self->changed && frames.first < self->valid_from) {
            frames.end = earlier(frames.end, self->valid_from);
        } else if (self->changed && self->unlike && self->reporting_locked) {
            self->reporting_locked = false;
            frames.end = frames.first + 1;
        } else if (self->changed) {
            eb_template_copy(&self->reporting, &self->learnt, &self->history);
            self->reporting_locked = self->locked;
            self->changed = self->unlike = false;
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
        self->next_review = now + frames_in(self, REVIEW_S);
        review(self);
    }
    bool waiting = !self->locked && now < self->settle && !self->reported;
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
    self->next_search = self->next_refresh = 0;
    if (eb_history_ready(&self->history) > 0)
        review(self);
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
    if (self->activity && self->activity->channels != 1)
        return eb_refuse(host, "activity must be the one channel that presence_detector gives");
    double memory_s = eb_number(host, "memory_s"), settle_s = eb_number(host, "settle_s");
    double lookahead_s = eb_number(host, "lookahead_s");
    double step_s = fmin(fmax(STEP_S, lookahead_s / 10), REVIEW_S);
    if (!eb_history_init(h, host, self->features,
                         fmax(memory_s, fmax(settle_s, lookahead_s)) + 2 * REVIEW_S))
        return EB_FAILED;
    self->least_support = eb_number(host, "lock_nats");
    self->memory = frames_in(self, memory_s);
    self->settle = frames_in(self, settle_s);
    self->step = frames_in(self, step_s);
    self->delay = later(0, frames_in(self, lookahead_s) + eb_history_ready(h) - self->step);
    self->next_review = frames_in(self, LOST_S);
    self->out = eb_alloc(host, (size_t)self->step * EB_MATCH_CHANNELS, sizeof *self->out);
    if (!self->out || !eb_learner_init(&self->learner, host, h, (size_t)self->memory) ||
        !eb_search_init(&self->search, host, &self->learner, (size_t)self->memory) ||
        !eb_template_init(&self->learnt, host, h) || !eb_template_init(&self->anchor, host, h) ||
        !eb_template_init(&self->found, host, h) || !eb_template_init(&self->reporting, host, h))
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
