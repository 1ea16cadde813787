/* The "classic" filter that Obeid et al. compare their wavelets with. It is causal, so it adds no
 * waiting, but its phase is not linear and no one delay can be taken out: a pulse changes shape.
 *
 * liquid designs the prototype. The sections are made here in double, because in float their poles
 * are too close to 1 at a cut-off of a thousandth of the rate. */
#include <complex.h>
#include <math.h>

#include <liquid/liquid.h>

#include <echobeat/block.h>

enum {
    MAX_ORDER = 12
};

/* gain (1 - 1/z)^2 / (1 + a1/z + a2/z^2) */
typedef struct {
    double gain, a1, a2;
} section;

typedef struct {
    bool running;
    double level; /* where this run began, so that the filter starts at rest */
    double memory[MAX_ORDER / 2][2];
} channel;

typedef struct {
    section sections[MAX_ORDER / 2];
    size_t section_count, channel_count;
    channel *channels;
    float *frame;
} highpass;

static void design(highpass *self, double ripple_db, double cutoff_per_rate)
{
    float complex zeros[MAX_ORDER], poles[MAX_ORDER], unused;
    cheby1_azpkf(2 * (unsigned)self->section_count, (float)sqrt(pow(10, ripple_db / 10) - 1), zeros,
                 poles, &unused);
    for (size_t i = 0; i < self->section_count; i++) {
        double complex s = tan(M_PI * cutoff_per_rate) / poles[2 * i], z = (1 + s) / (1 - s);
        section *next = &self->sections[i];
        next->a1 = -2 * creal(z);
        next->a2 = creal(z * conj(z));
        next->gain = (1 - next->a1 + next->a2) / 4;
    }
    self->sections[0].gain *= pow(10, -ripple_db / 20); /* an even order ends in a trough */
}

static eb_status create(void *state, eb_host *host)
{
    highpass *self = state;
    const eb_stream *in = eb_input(host, 0);
    double cutoff_hz = eb_number(host, "cutoff_hz");
    if (2 * cutoff_hz >= in->rate_hz)
        return eb_refuse(host, "cutoff_hz must be under half the rate (%g Hz)", in->rate_hz / 2);
    if (eb_integer(host, "order") % 2)
        return eb_refuse(host, "order must be even");
    self->section_count = (size_t)eb_integer(host, "order") / 2;
    self->channel_count = in->channels;
    design(self, eb_number(host, "ripple_db"), cutoff_hz / in->rate_hz);
    self->channels = eb_alloc(host, in->channels, sizeof *self->channels);
    self->frame = eb_alloc(host, in->channels, sizeof *self->frame);
    eb_describe(host, 0, in);
    return self->channels && self->frame ? EB_OK : EB_FAILED;
}

static float filter(const highpass *self, channel *c, float sample)
{
    if (!c->running || !isfinite(sample))
        *c = (channel){.running = isfinite(sample), .level = sample};
    if (!c->running)
        return sample;
    double y = sample - c->level;
    for (size_t i = 0; i < self->section_count; i++) {
        const section *s = &self->sections[i];
        double x = s->gain * y, *memory = c->memory[i];
        y = x + memory[0];
        memory[0] = memory[1] - 2 * x - s->a1 * y;
        memory[1] = x - s->a2 * y;
    }
    return (float)y;
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    highpass *self = state;
    const float *sample = in[0].items;
    for (size_t i = 0; i < in[0].count; i++) {
        for (size_t c = 0; c < self->channel_count; c++)
            self->frame[c] = filter(self, &self->channels[c], *sample++);
        eb_emit(host, 0, self->frame, 1);
    }
    return EB_OK;
}

static const eb_port inputs[] = {
    {.name = "in", .type = EB_REAL, .help = "phase or displacement, any number of channels"},
    {0},
};

static const eb_port outputs[] = {
    {.name = "out", .type = EB_REAL, .help = "what lies above the cut-off"},
    {0},
};

static const eb_param params[] = {
    {.name = "cutoff_hz",
     .type = EB_NUMBER,
     .initial = "0.6",
     .help = "where the pass band begins",
     .unit = "Hz",
     .min = 0.01,
     .max = 1e4},
    {.name = "order",
     .type = EB_INTEGER,
     .initial = "4",
     .help = "number of poles; even",
     .min = 2,
     .max = MAX_ORDER},
    {.name = "ripple_db",
     .type = EB_NUMBER,
     .initial = "0.5",
     .help = "ripple in the pass band",
     .unit = "dB",
     .min = 0.01,
     .max = 6},
    {0},
};

EB_BLOCK(chebyshev_highpass) = {
    .name = "chebyshev_highpass",
    .category = "filters",
    .summary = "Chebyshev type I high-pass that takes breathing off the pulse (Obeid et al.)",
    .inputs = inputs,
    .outputs = outputs,
    .params = params,
    .state_size = sizeof(highpass),
    .create = create,
    .work = work,
};
