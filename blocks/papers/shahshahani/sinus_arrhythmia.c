/* Respiratory sinus arrhythmia: how much the beat interval swings with each breath.
 *
 * Shahshahani, Zilic and Bhadra read it off a plot. Here each interval gets the phase of the breath
 * at its start, and the swing is that of the sine which follows this phase. Unlike longest minus
 * shortest in each breath, that does not grow with the detector's jitter. */
#include <complex.h>
#include <math.h>

#include <echobeat/block.h>

enum {
    BEATS,
    BREATHS
};

/* One input may run hours ahead of the other. Past that, the oldest are dropped. */
enum {
    QUEUE_LENGTH = 1 << 15,
    FEWEST_INTERVALS = 20
};

typedef struct {
    double start_s, end_s;
} span;

typedef struct {
    span *spans;
    uint64_t head, tail;
} queue;

typedef struct {
    queue intervals, breaths;
    double longest_breath_s;
    double count, sum_ms;
    double complex sum_phase, sum_product;
} arrhythmia;

static void push(queue *q, const eb_event *event)
{
    q->head += q->tail - q->head == QUEUE_LENGTH;
    q->spans[q->tail++ % QUEUE_LENGTH] = (span){event->t_s - event->interval_ms / 1000, event->t_s};
}

static void report(const arrhythmia *self, eb_host *host, double t_s)
{
    if (self->count < FEWEST_INTERVALS)
        return;
    double complex swing =
        4 * (self->sum_product - self->sum_ms * self->sum_phase / self->count) / self->count;
    eb_event events[] = {eb_measure(t_s, "rsa_ms", cabs(swing)),
                         eb_measure(t_s, "rsa_phase_deg", carg(-swing) * 180 / M_PI)};
    eb_emit(host, 0, events, 2);
}

/* Goes as far as both inputs have come, so the order in which they arrive does not matter. */
static void pair_up(arrhythmia *self, eb_host *host)
{
    while (self->intervals.head < self->intervals.tail && self->breaths.head < self->breaths.tail) {
        span interval = self->intervals.spans[self->intervals.head % QUEUE_LENGTH];
        span breath = self->breaths.spans[self->breaths.head % QUEUE_LENGTH];
        if (interval.start_s >= breath.end_s) {
            report(self, host, breath.end_s);
            self->breaths.head++;
            continue;
        }
        self->intervals.head++;
        if (!(interval.start_s >= breath.start_s))
            continue;
        double complex phase = cexp(2 * M_PI * I * (interval.start_s - breath.start_s) /
                                    (breath.end_s - breath.start_s));
        double interval_ms = 1000 * (interval.end_s - interval.start_s);
        self->count++;
        self->sum_ms += interval_ms;
        self->sum_phase += phase;
        self->sum_product += interval_ms * phase;
    }
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    arrhythmia *self = state;
    const eb_event *beats = in[BEATS].items, *breaths = in[BREATHS].items;
    for (size_t i = 0; i < in[BEATS].count; i++)
        if (beats[i].type == EB_BEAT && isfinite(beats[i].interval_ms) && !beats[i].corrected)
            push(&self->intervals, &beats[i]);
    for (size_t i = 0; i < in[BREATHS].count; i++)
        if (breaths[i].type == EB_BREATH && breaths[i].interval_ms <= 1000 * self->longest_breath_s)
            push(&self->breaths, &breaths[i]);
    pair_up(self, host);
    return EB_OK;
}

static eb_status create(void *state, eb_host *host)
{
    arrhythmia *self = state;
    self->longest_breath_s = eb_number(host, "longest_breath_s");
    self->intervals.spans = eb_alloc(host, QUEUE_LENGTH, sizeof(span));
    self->breaths.spans = eb_alloc(host, QUEUE_LENGTH, sizeof(span));
    return self->intervals.spans && self->breaths.spans ? EB_OK : EB_FAILED;
}

static const eb_port inputs[] = {
    [BEATS] = {.name = "beats", .type = EB_EVENTS, .help = "one detector's beats"},
    [BREATHS] = {.name = "breaths", .type = EB_EVENTS, .help = "one detector's breaths"},
    {0},
};

static const eb_port outputs[] = {
    {.name = "events",
     .type = EB_EVENTS,
     .help = "rsa_ms, from peak to trough, and rsa_phase_deg, where intervals are shortest (0 is "
             "the end of inhaling), both over all signal so far"},
    {0},
};

static const eb_param params[] = {
    {.name = "longest_breath_s",
     .type = EB_NUMBER,
     .initial = "12",
     .help = "a longer breath holds a pause, and is left out",
     .unit = "s",
     .min = 1,
     .max = 120},
    {0},
};

EB_BLOCK(sinus_arrhythmia) = {
    .name = "sinus_arrhythmia",
    .category = "vitals",
    .summary = "How much, and when, the beat interval swings with breathing (Shahshahani et al.)",
    .inputs = inputs,
    .outputs = outputs,
    .params = params,
    .state_size = sizeof(arrhythmia),
    .create = create,
    .work = work,
};
