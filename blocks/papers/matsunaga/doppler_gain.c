/* The gain adjustment of Matsunaga et al.: I is cut into parts long enough to hold a beat, and each
 * is scaled by its peak-to-peak value, leaving out the times when the body moves.
 *
 * A step in gain would be a click, and a click looks like a beat. So the offset is taken off first,
 * and each gain is eased in. */
#include <math.h>

#include "blocks/papers/matsunaga/side_input.h"

enum {
    DOPPLER,
    VELOCITY
};

static const double OFFSET_S = 1, EASE_SHARE = 0.25;

typedef struct {
    float low, high;
    size_t count;
} extent;

typedef struct {
    eb_stream in;
    eb_side_input velocity;
    float *part;
    size_t length, filled;
    uint64_t frame;
    extent still, whole;
    double offset, gain, most_mm_per_s; /* the first two are NaN until there is one */
} doppler_gain;

static void widen(extent *e, float sample)
{
    e->low = e->count ? fminf(e->low, sample) : sample;
    e->high = e->count++ ? fmaxf(e->high, sample) : sample;
}

static void give_part(doppler_gain *self, eb_host *host)
{
    /* A part that is mostly movement keeps the gain of the part before. */
    bool measured = self->still.count > self->length / 4;
    extent used = measured ? self->still : self->whole;
    double before = self->gain;
    if ((measured || isnan(before)) && used.high > used.low)
        self->gain = 1 / ((double)used.high - used.low);
    before = isnan(before) ? self->gain : before;
    for (size_t i = 0; i < self->filled && !isnan(before); i++) {
        double eased =
            pow(sin(M_PI_2 * fmin(1, (double)i / (EASE_SHARE * (double)self->length))), 2);
        self->part[i] = (float)(self->part[i] * before * pow(self->gain / before, eased));
    }
    eb_emit(host, 0, self->part, self->filled);
    self->filled = 0;
    self->still = self->whole = (extent){0};
}

static void take(doppler_gain *self, float sample, float velocity_mm_per_s)
{
    if (isfinite(sample)) {
        double pull = (sample - self->offset) / (1 + OFFSET_S * self->in.rate_hz);
        self->offset = isnan(self->offset) ? sample : self->offset + pull;
        sample = (float)(sample - self->offset);
        widen(&self->whole, sample);
        if (!(fabsf(velocity_mm_per_s) > self->most_mm_per_s))
            widen(&self->still, sample);
    } else {
        self->offset = NAN;
    }
    self->part[self->filled++] = sample;
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    doppler_gain *self = state;
    size_t stride = eb_item_size(&self->in) / sizeof(float);
    eb_side_input_open(&self->velocity, in[VELOCITY]);
    for (size_t i = 0; i < in[DOPPLER].count; i++) {
        float velocity =
            eb_side_input_at(&self->velocity, eb_frame_time_s(&self->in, self->frame++));
        take(self, ((const float *)in[DOPPLER].items)[i * stride], velocity);
        if (self->filled == self->length)
            give_part(self, host);
    }
    eb_side_input_close(&self->velocity, eb_frame_time_s(&self->in, self->frame));
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    give_part(state, host);
    return EB_OK;
}

static eb_status create(void *state, eb_host *host)
{
    doppler_gain *self = state;
    eb_stream out = self->in = *eb_input(host, DOPPLER);
    self->length = (size_t)ceil(eb_number(host, "part_s") * out.rate_hz);
    self->most_mm_per_s = eb_number(host, "still_mm_per_s");
    self->offset = self->gain = NAN;
    self->part = eb_alloc(host, self->length, sizeof *self->part);
    out.type = EB_REAL;
    out.channels = 1;
    out.unit[0] = out.names[0] = '\0';
    eb_describe(host, 0, &out);
    return self->part && eb_side_input_init(&self->velocity, host, VELOCITY, "velocity")
               ? EB_OK
               : EB_FAILED;
}

static const eb_port inputs[] = {
    [DOPPLER] = {.name = "in",
                 .type = EB_SAMPLES,
                 .help = "baseband; only I of the first channel is used"},
    [VELOCITY] = {.name = "velocity",
                  .type = EB_REAL,
                  .help = "the body's, in mm/s, at any rate",
                  .optional = true},
    {0},
};

static const eb_port outputs[] = {
    {.name = "out", .type = EB_REAL, .help = "I, spanning about 1 while the body is still"},
    {0},
};

static const eb_param params[] = {
    {.name = "part_s",
     .type = EB_NUMBER,
     .initial = "3.667",
     .help = "each gain lasts this long, and the output waits for it",
     .unit = "s",
     .min = 0.1,
     .max = 60},
    {.name = "still_mm_per_s",
     .type = EB_NUMBER,
     .initial = "10",
     .help = "faster movement is left out of the peak-to-peak value",
     .unit = "mm/s",
     .min = 0,
     .max = 1e4},
    {0},
};

EB_BLOCK(doppler_gain) = {
    .name = "doppler_gain",
    .category = "filters",
    .summary = "Evens out the level of a Doppler sensor's I, part by part (Matsunaga et al.)",
    .inputs = inputs,
    .outputs = outputs,
    .params = params,
    .state_size = sizeof(doppler_gain),
    .create = create,
    .work = work,
    .flush = flush,
};
