/* Evidence to beats, gaps and states.
 *
 * Each candidate waits `lookahead_s`, and is a beat if it is then on the best path. Rhythm may
 * choose between candidates but never makes one: where the path runs through a place that shows no
 * beat, there is a gap. A long interval is a pause of the heart only if the beats around it are so
 * clear that one between them could not have been missed.
 */
#include <math.h>
#include <string.h>

#include "blocks/detect/track/beat_path.h"
#include "blocks/detect/track/match_stream.h"
#include "blocks/dsp/activity.h"
#include "blocks/dsp/beat_reporter.h"

static const double LONGEST_PAUSE_S = 3.5;
static const double OVERDUE_PERIODS = 1.6;
static const double CLEARANCE_S = EB_SHORTEST_INTERVAL_S / 2; /* between a gap and a beat */
static const double SHORTEST_CALM_S = 0.5;                    /* gaps that are closer are joined */

static const double CLEAR_NATS = 8;
static const double EMPTY_ROOM_TOLL = 4;

/* A run of beats must earn more where the pulse was lost than where it was only hidden. */
static const double START_COST = 10, RESUME_COST = 4;

typedef struct {
    eb_stream stream;
    uint64_t frames;
    double lookahead_s, least_quality;
    eb_rhythm rhythm;
    double toll;
    eb_candidate *waiting;
    size_t waiting_count, capacity;

    double reported_s;    /* the last beat, even across a gap */
    double on_path_s;     /* the last candidate taken, reported or not; NaN after a break */
    double last_evidence; /* of that one */
    double since_s;       /* the last beat, or the end of what last hid the pulse */
    const char *hidden;   /* why no pulse can be seen now, or NULL */
    bool empty;           /* the room seems to be */
    bool lost;            /* the open gap is for want of a pulse */
    bool broken;          /* a beat may have been missed since the last one */
    const char *state;
    eb_beat_reporter reporter;
} beat_tracker;

static void set_state(beat_tracker *self, double t_s, const char *state)
{
    if (self->state && strcmp(self->state, state) == 0)
        return;
    self->state = state;
    eb_event event = eb_state(t_s, state);
    eb_emit(self->reporter.host, 0, &event, 1);
}

static void open_gap(beat_tracker *self, double t_s, const char *reason)
{
    eb_report_gap(&self->reporter, t_s, reason);
    set_state(self, t_s,
              strcmp(reason, "motion") == 0       ? "moving"
              : strcmp(reason, "no_subject") == 0 ? "nobody"
                                                  : "searching");
}

static void lose_pulse(beat_tracker *self)
{
    bool after_beat = !isnan(self->reporter.last_beat_s);
    if (!self->lost)
        open_gap(self, self->since_s + (after_beat ? CLEARANCE_S : 0),
                 self->empty ? "no_subject" : "no_pulse");
    self->lost = true;
}

static bool is_overdue(const beat_tracker *self, double t_s)
{
    return t_s - self->since_s > OVERDUE_PERIODS * self->rhythm.period_s;
}

static void report(beat_tracker *self, double t_s, double evidence, double quality)
{
    bool pause = !isnan(self->reporter.last_beat_s) &&
                 fmin(evidence, self->last_evidence) > CLEAR_NATS &&
                 t_s - self->since_s < LONGEST_PAUSE_S;
    if (self->broken || (is_overdue(self, t_s) && !pause))
        lose_pulse(self);
    double from_s =
        self->lost ? fmax(self->reporter.gap_start_s, t_s - CLEARANCE_S) : self->since_s;
    eb_report_gap(&self->reporter, from_s, NULL);
    set_state(self, from_s, "locked");
    eb_report_beat(&self->reporter, t_s, quality);
    self->since_s = self->reported_s = t_s;
    self->broken = self->lost = false;
}

/* Fitted to the share of right beats in difficult recordings, real and simulated. */
static double quality_of(double odds_nats)
{
    return 1 / (1 + exp(-(odds_nats + 2.2) / 2.2));
}

/* Decides on the oldest candidate, knowing all up to `now_s`. */
static void decide(beat_tracker *self, double now_s)
{
    eb_candidate *c = self->waiting;
    if (c->t_s - self->on_path_s > LONGEST_PAUSE_S)
        self->on_path_s = NAN;
    eb_path_ends ends = {self->on_path_s, self->lost ? START_COST : RESUME_COST, now_s};
    int first = eb_best_path(c, self->waiting_count, &self->rhythm, &ends);
    while (first > 0)
        first = c[first].previous;
    if (first == 0) {
        double evidence = c->evidence + self->toll;
        double quality = quality_of(c->total);
        if (evidence > 0 && quality >= self->least_quality)
            report(self, c->t_s, evidence, quality);
        else
            self->broken = !isnan(self->reporter.last_beat_s);
        self->on_path_s = c->t_s;
        self->last_evidence = evidence;
    }
    memmove(c, c + 1, --self->waiting_count * sizeof *c);
}

static void decide_all(beat_tracker *self, double now_s)
{
    while (self->waiting_count)
        decide(self, now_s);
    self->on_path_s = NAN;
}

static const char *what_hides_pulse(const float *frame)
{
    for (size_t k = 0; k < EB_MATCH_CHANNELS; k++)
        if (!isfinite(frame[k]))
            return eb_mark_reason(frame[k]);
    return frame[EB_MATCH_ACTIVITY] == EB_MOVING ? "motion" : NULL;
}

/* With no beat since the last dropout or movement, that gap must not swallow the good signal. */
static void close_stretch(beat_tracker *self, double t_s)
{
    decide_all(self, t_s);
    double patience_s = self->reporter.gap_reason
                            ? SHORTEST_CALM_S
                            : fmax(EB_LONGEST_PERIOD_S, 2 * self->rhythm.period_s);
    if (!self->hidden && t_s - self->since_s > patience_s)
        lose_pulse(self);
}

static void consider(beat_tracker *self, const float *frame, double t_s)
{
    self->rhythm.period_s =
        fmin(fmax(frame[EB_MATCH_PERIOD_S], EB_SHORTEST_INTERVAL_S), LONGEST_PAUSE_S);
    self->rhythm.spread = fmin(fmax(frame[EB_MATCH_SPREAD], 0.01), 1);
    self->toll = eb_toll(frame[EB_MATCH_TYPICAL]) + (self->empty ? EMPTY_ROOM_TOLL : 0);
    double frame_s = 1 / self->stream.rate_hz;
    t_s += fmin(fmax(frame[EB_MATCH_OFFSET_S], -frame_s), frame_s);
    if (self->waiting_count < self->capacity && t_s > self->since_s &&
        t_s >= self->reported_s + EB_SHORTEST_INTERVAL_S)
        self->waiting[self->waiting_count++] =
            (eb_candidate){.t_s = t_s, .evidence = (float)(frame[EB_MATCH_EVIDENCE] - self->toll)};
}

static void take(beat_tracker *self, const float *frame)
{
    double t_s = eb_frame_time_s(&self->stream, self->frames++);
    const char *hidden = what_hides_pulse(frame);
    if (hidden) {
        close_stretch(self, t_s);
        open_gap(self, fmax(t_s, self->since_s), hidden);
        self->broken = self->lost = false;
    } else if (!self->state) {
        set_state(self, t_s, "searching");
    } else if (self->hidden) {
        self->since_s = t_s;
    }
    self->hidden = hidden;
    if (hidden)
        return;
    self->empty = frame[EB_MATCH_ACTIVITY] == EB_NOBODY;
    if (!(frame[EB_MATCH_PERIOD_S] > 0)) {
        decide_all(self, t_s);
        self->broken = !isnan(self->reporter.last_beat_s);
    } else if (frame[EB_MATCH_EVIDENCE] > EB_NO_MATCH) {
        consider(self, frame, t_s);
    }
    while (self->waiting_count && t_s - self->waiting[0].t_s >= self->lookahead_s)
        decide(self, t_s);
    double decided_s = self->waiting_count ? self->waiting[0].t_s : t_s;
    if (decided_s - self->since_s > LONGEST_PAUSE_S)
        lose_pulse(self);
    if (self->lost && decided_s > self->reporter.gap_start_s)
        open_gap(self, decided_s, self->empty ? "no_subject" : "no_pulse");
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    (void)host;
    for (size_t i = 0; i < in[0].count; i++)
        take(state, (const float *)in[0].items + i * EB_MATCH_CHANNELS);
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    beat_tracker *self = state;
    double end_s = fmin(eb_frame_time_s(&self->stream, self->frames), eb_end_s(host));
    close_stretch(self, end_s);
    eb_report_gap(&self->reporter, end_s, NULL);
    return EB_OK;
}

static eb_status create(void *state, eb_host *host)
{
    beat_tracker *self = state;
    self->stream = *eb_input(host, 0);
    if (self->stream.channels != EB_MATCH_CHANNELS || self->stream.rate_hz > 260)
        return eb_refuse(
            host,
            "beat_tracker takes the %d channels of template_matcher, not %zu at %g Hz. "
            "Put pulse_features and template_matcher before it",
            EB_MATCH_CHANNELS, self->stream.channels, self->stream.rate_hz);
    self->lookahead_s = eb_number(host, "lookahead_s");
    self->least_quality = eb_number(host, "min_quality");
    self->reporter = eb_beat_reporter_on(host, 0);
    self->on_path_s = NAN;
    self->reported_s = -INFINITY;
    self->since_s = self->stream.start_s;
    self->capacity = (size_t)(self->lookahead_s * self->stream.rate_hz) + 4;
    self->waiting = eb_alloc(host, self->capacity, sizeof *self->waiting);
    return self->waiting ? EB_OK : EB_FAILED;
}

EB_BLOCK(beat_tracker) = {
    .name = "beat_tracker",
    .category = "detect",
    .summary = "Picks the beats from the evidence, and says where and why there are none",
    .inputs =
        (const eb_port[]){{.name = "matches", .type = EB_REAL, .help = "from template_matcher"},
                          {0}},
    .outputs =
        (const eb_port[]){{.name = "events", .type = EB_EVENTS, .help = "beats, gaps and states"},
                          {0}},
    .params = (const eb_param[]){{.name = "lookahead_s",
                                  .type = EB_NUMBER,
                                  .initial = "2",
                                  .unit = "s",
                                  .min = 0,
                                  .max = 5,
                                  .help = "how long a beat waits for the ones after it"},
                                 {.name = "min_quality",
                                  .type = EB_NUMBER,
                                  .initial = "0",
                                  .min = 0,
                                  .max = 1,
                                  .help = "beats of lower quality become gaps"},
                                 {0}},
    .state_size = sizeof(beat_tracker),
    .create = create,
    .work = work,
    .flush = flush,
};
