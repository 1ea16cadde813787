/* The analog receiver of Shahshahani, Zilic and Bhadra, for raw pulse echoes: an envelope detector,
 * and a phase comparator that keeps the part of each echo that is out of step with the carrier.
 *
 * Their comparator is a switch worked by the carrier's square wave, and then a detector. For an
 * echo of amplitude A and phase p, that is A (1 - cos p) / 2 up to a gain. Both outputs come from
 * one complex mixer here, which spares sampled echoes the aliases of a rectifier's harmonics. */
#include <complex.h>
#include <math.h>

#include <echobeat/block.h>

enum {
    ENVELOPE,
    PHASE
};

static const double WINDOW_CYCLES = 4; /* a whole number, to cancel DC and the mixer's image */

typedef struct {
    size_t in_samples, out_samples, window;
    size_t *starts;      /* the first raw sample of each output */
    float complex *taps; /* for each output, the carrier under a window */
    float *rows[2];
} echo_envelope;

static void design_taps(echo_envelope *self, size_t out, double centre, double cycle_samples)
{
    double span = WINDOW_CYCLES * cycle_samples;
    double last_start = (double)(self->in_samples - self->window);
    double first = fmin(fmax(centre - span / 2, 0), last_start); /* the window stays in the row */
    self->starts[out] = (size_t)first;
    for (size_t i = 0; i < self->window; i++) {
        double sample = (double)(self->starts[out] + i), through = (sample - first) / span;
        double weight = through > 0 && through < 1 ? 2 * (1 - cos(2 * M_PI * through)) / span : 0;
        self->taps[out * self->window + i] =
            (float complex)(weight * cexp(-2 * M_PI * I * sample / cycle_samples));
    }
}

static eb_status create(void *state, eb_host *host)
{
    echo_envelope *self = state;
    eb_stream stream = *eb_input(host, 0);
    double raw_rate_hz = eb_number(host, "echo_rate_hz");
    double cycle_samples = raw_rate_hz / eb_number(host, "carrier_hz");
    double step = raw_rate_hz / eb_number(host, "row_sample_rate_hz");
    if (cycle_samples < 2.5 || step < 1)
        return eb_refuse(host, "`echo_rate_hz` must be at least 2.5 times `carrier_hz`, and no "
                               "lower than `row_sample_rate_hz`");
    double window = ceil(WINDOW_CYCLES * cycle_samples) + 1;
    if (window > (double)stream.channels)
        return eb_refuse(host,
                         "rows of %zu samples hold under %g cycles of the carrier. Each row must "
                         "be one echo, with a column for each sample",
                         stream.channels, WINDOW_CYCLES);
    self->in_samples = stream.channels;
    self->out_samples = (size_t)ceil((double)stream.channels / step - 1e-9);
    self->window = (size_t)window;
    self->starts = eb_alloc(host, self->out_samples, sizeof *self->starts);
    self->taps = eb_alloc(host, self->out_samples * self->window, sizeof *self->taps);
    self->rows[ENVELOPE] = eb_alloc(host, self->out_samples, sizeof(float));
    self->rows[PHASE] = eb_alloc(host, self->out_samples, sizeof(float));
    if (!self->starts || !self->taps || !self->rows[ENVELOPE] || !self->rows[PHASE])
        return EB_FAILED;
    for (size_t out = 0; out < self->out_samples; out++)
        design_taps(self, out, (double)out * step, cycle_samples);
    stream.channels = self->out_samples;
    stream.names[0] = '\0';
    eb_describe(host, ENVELOPE, &stream);
    eb_describe(host, PHASE, &stream);
    return EB_OK;
}

static void detect(echo_envelope *self, const float *raw, size_t out)
{
    const float complex *taps = self->taps + out * self->window;
    float complex echo = 0;
    float size = 0; /* takes the mark of a lost or clipped sample */
    for (size_t i = 0; i < self->window; i++) {
        echo += raw[i] * taps[i];
        size += fabsf(raw[i]);
    }
    float amplitude = cabsf(echo);
    self->rows[ENVELOPE][out] = isfinite(size) ? amplitude : size;
    self->rows[PHASE][out] = isfinite(size) ? (amplitude - crealf(echo)) / 2 : size;
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    echo_envelope *self = state;
    const float *row = in[0].items;
    for (size_t i = 0; i < in[0].count; i++, row += self->in_samples) {
        for (size_t out = 0; out < self->out_samples; out++)
            detect(self, row + self->starts[out], out);
        eb_emit(host, ENVELOPE, self->rows[ENVELOPE], 1);
        eb_emit(host, PHASE, self->rows[PHASE], 1);
    }
    return EB_OK;
}

static const eb_port inputs[] = {
    {.name = "in",
     .type = EB_REAL,
     .help = "a frame for each echo, a channel for each sample since the pulse"},
    {0},
};

static const eb_port outputs[] = {
    [ENVELOPE] = {.name = "out", .type = EB_REAL, .help = "the envelope, a channel for each depth"},
    [PHASE] = {.name = "phase",
               .type = EB_REAL,
               .help = "the part of it that is out of phase with the carrier"},
    {0},
};

static const eb_param params[] = {
    {.name = "echo_rate_hz",
     .type = EB_NUMBER,
     .initial = "4M",
     .help = "the rate of the raw samples along a row",
     .unit = "Hz",
     .min = 1e3,
     .max = 1e10},
    {.name = "carrier_hz",
     .type = EB_NUMBER,
     .initial = "1M",
     .help = "the transducer's frequency",
     .unit = "Hz",
     .min = 100,
     .max = 1e9},
    {.name = "row_sample_rate_hz",
     .type = EB_NUMBER,
     .initial = "700k",
     .help = "the rate of the samples along an output row",
     .unit = "Hz",
     .min = 1e3,
     .max = 1e9},
    {0},
};

EB_BLOCK(echo_envelope) = {
    .name = "echo_envelope",
    .category = "demod",
    .summary = "Envelope detector and phase comparator for raw pulse echoes",
    .inputs = inputs,
    .outputs = outputs,
    .params = params,
    .state_size = sizeof(echo_envelope),
    .create = create,
    .work = work,
};
