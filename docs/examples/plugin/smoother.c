/* An example plugin: a one-pole low-pass on each channel. */
#include <math.h>

#include <echobeat/block.h>

typedef struct {
    size_t channels;
    float weight; /* of each new sample */
    float *levels;
} smoother;

static eb_status apply(void *state, eb_host *host)
{
    smoother *self = state;
    double cutoff_hz = eb_number(host, "cutoff_hz"), rate_hz = eb_input(host, 0)->rate_hz;
    if (cutoff_hz >= rate_hz / 2)
        return eb_refuse(host, "cutoff_hz must be under half the input's %g Hz", rate_hz);
    self->weight = (float)(1 - exp(-2 * M_PI * cutoff_hz / rate_hz));
    return EB_OK;
}

static eb_status create(void *state, eb_host *host)
{
    smoother *self = state;
    if (apply(self, host) != EB_OK)
        return EB_FAILED;
    eb_stream stream = *eb_input(host, 0);
    self->channels = stream.channels;
    self->levels = eb_alloc(host, stream.channels, sizeof(float));
    if (!self->levels)
        return EB_FAILED;
    for (size_t c = 0; c < self->channels; c++)
        self->levels[c] = NAN;

    /* Saying that the output starts earlier takes the filter's delay out of every later time. */
    stream.start_s -= (1 / self->weight - 1) / stream.rate_hz;
    eb_describe(host, 0, &stream);
    return EB_OK;
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    smoother *self = state;
    const float *sample = in[0].items;
    for (size_t n = 0; n < in[0].count; n++) {
        for (float *level = self->levels; level < self->levels + self->channels; level++) {
            /* A lost or clipped sample is passed on, and the filter starts afresh after it. */
            *level = isfinite(*level) ? *level + self->weight * (*sample - *level) : *sample;
            sample++;
        }
        eb_emit(host, 0, self->levels, 1);
    }
    return EB_OK;
}

static const eb_block smoother_block = {
    .name = "smoother",
    .category = "filters",
    .summary = "One-pole low-pass",
    .inputs = (const eb_port[]){{.name = "in", .type = EB_REAL, .help = "any signal"}, {0}},
    .outputs = (const eb_port[]){{.name = "out", .type = EB_REAL, .help = "it, smoothed"}, {0}},
    .params =
        (const eb_param[]){
            {.name = "cutoff_hz",
             .type = EB_NUMBER,
             .initial = "20",
             .unit = "Hz",
             .min = 0.01,
             .max = 1e6,
             .help = "where the response has fallen by 3 dB"},
            {0},
        },
    .state_size = sizeof(smoother),
    .create = create,
    .work = work,
};

EB_PLUGIN(&smoother_block);

/* The cut-off may change while it runs. Times stay corrected for the delay of the first. */
EB_PLUGIN_CHANGES({&smoother_block, "cutoff_hz", apply});
