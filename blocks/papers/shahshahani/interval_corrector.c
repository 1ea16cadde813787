/* The error detector of Shahshahani, Zilic and Bhadra. Against the mean of the last three
 * intervals, one that is 30% longer is replaced by the one before, and one under 70% is skipped
 * with its beat. Either way the interval that goes out is marked as corrected. It hides true pauses
 * and early beats too.
 *
 * * As published, the rule would never recover from a bad start. So after as many corrections in a
 * row as it remembers intervals, it forgets them and starts again. */
#include <math.h>
#include <string.h>

#include <echobeat/block.h>

enum {
    MAX_MEMORY = 32
};

typedef struct {
    double longest, shortest;     /* as shares of the mean */
    double recent_ms[MAX_MEMORY]; /* the latest first */
    size_t memory, count, corrections;
    double skipped_ms;
} corrector;

static eb_status create(void *state, eb_host *host)
{
    *(corrector *)state = (corrector){.longest = 1 + eb_number(host, "longer_percent") / 100,
                                      .shortest = eb_number(host, "shortest_percent") / 100,
                                      .memory = (size_t)eb_integer(host, "intervals")};
    return EB_OK;
}

/* Returns whether the beat stays. */
static bool correct(corrector *self, eb_event *beat)
{
    if (!isfinite(beat->interval_ms)) {
        self->count = self->corrections = 0;
        self->skipped_ms = 0;
        return true;
    }
    beat->interval_ms += self->skipped_ms;
    if (self->count >= self->memory) {
        double mean_ms = 0;
        for (size_t i = 0; i < self->memory; i++)
            mean_ms += self->recent_ms[i] / (double)self->memory;
        if (beat->interval_ms < self->shortest * mean_ms) {
            self->skipped_ms = beat->interval_ms;
            return false;
        }
        bool too_long = beat->interval_ms > self->longest * mean_ms;
        beat->corrected |= too_long || self->skipped_ms > 0;
        if (too_long)
            beat->interval_ms = self->recent_ms[0];
    }
    self->skipped_ms = 0;
    memmove(self->recent_ms + 1, self->recent_ms, sizeof self->recent_ms - sizeof(double));
    self->recent_ms[0] = beat->interval_ms;
    self->count++;
    self->corrections = beat->corrected ? self->corrections + 1 : 0;
    if (self->corrections >= self->memory)
        self->count = self->corrections = 0;
    return true;
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    for (size_t i = 0; i < in[0].count; i++) {
        eb_event event = ((const eb_event *)in[0].items)[i];
        if (event.type != EB_BEAT || correct(state, &event))
            eb_emit(host, 0, &event, 1);
    }
    return EB_OK;
}

static const eb_port inputs[] = {
    {.name = "events", .type = EB_EVENTS, .help = "one detector's beats"},
    {0},
};

static const eb_port outputs[] = {
    {.name = "events", .type = EB_EVENTS, .help = "the same, with corrected intervals marked"},
    {0},
};

static const eb_param params[] = {
    {.name = "longer_percent",
     .type = EB_NUMBER,
     .initial = "30",
     .help = "an interval this much over the mean is replaced by the one before",
     .unit = "%",
     .min = 0,
     .max = 1000},
    {.name = "shortest_percent",
     .type = EB_NUMBER,
     .initial = "70",
     .help = "an interval under this share of the mean is skipped",
     .unit = "%",
     .min = 0,
     .max = 100},
    {.name = "intervals",
     .type = EB_INTEGER,
     .initial = "3",
     .help = "how many intervals the mean is of",
     .min = 1,
     .max = MAX_MEMORY},
    {0},
};

EB_BLOCK(interval_corrector) = {
    .name = "interval_corrector",
    .category = "vitals",
    .summary = "Replaces intervals that are far from the last three (Shahshahani et al.)",
    .inputs = inputs,
    .outputs = outputs,
    .params = params,
    .state_size = sizeof(corrector),
    .create = create,
    .work = work,
};
