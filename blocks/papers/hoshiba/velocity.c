/* Velocity toward the sensor, as Hoshiba, Hirata and Hachiya take it: the change of the echo's
 * phase from one pulse to the next. Displacement is already unwrapped phase, so there it is a plain
 * difference. Each output lies halfway between two inputs. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <echobeat/block.h>

typedef struct {
    eb_stream in;
    void *last;
    float *frame;
    double scale;
    bool started;
} velocity;

static eb_status create(void *state, eb_host *host)
{
    velocity *self = state;
    eb_stream out = self->in = *eb_input(host, 0);
    bool phase_to_mm = out.type == EB_COMPLEX && out.wavelength_mm > 0;
    self->scale = out.rate_hz * (phase_to_mm ? out.wavelength_mm / (4 * M_PI) : 1);
    self->last = eb_alloc(host, 1, eb_item_size(&out));
    self->frame = eb_alloc(host, out.channels, sizeof *self->frame);
    (void)snprintf(out.unit, sizeof out.unit, "%s",
                   phase_to_mm || strcmp(self->in.unit, "mm") == 0 ? "mm/s" : "");
    out.type = EB_REAL;
    out.start_s += 0.5 / out.rate_hz;
    eb_describe(host, 0, &out);
    return self->last && self->frame ? EB_OK : EB_FAILED;
}

static double change(const velocity *self, const void *frame, size_t c)
{
    bool real = self->in.type == EB_REAL;
    double complex now = real ? ((const float *)frame)[c] : ((const float complex *)frame)[c];
    double complex before =
        real ? ((const float *)self->last)[c] : ((const float complex *)self->last)[c];
    double size = fabs(creal(now)) + fabs(cimag(now)) + fabs(creal(before)) + fabs(cimag(before));
    if (!isfinite(size))
        return size; /* the mark of a lost or clipped sample */
    return real ? creal(now - before) : carg(now * conj(before));
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    velocity *self = state;
    size_t bytes = eb_item_size(&self->in);
    const char *frame = in[0].items;
    for (size_t i = 0; i < in[0].count; i++, frame += bytes) {
        for (size_t c = 0; c < self->in.channels; c++)
            self->frame[c] = (float)(self->scale * change(self, frame, c));
        eb_emit(host, 0, self->frame, self->started);
        memcpy(self->last, frame, bytes);
        self->started = true;
    }
    return EB_OK;
}

static const eb_port inputs[] = {
    {.name = "in", .type = EB_SAMPLES, .help = "an echo with no static part, or displacement"},
    {0},
};

static const eb_port outputs[] = {
    {.name = "out", .type = EB_REAL, .help = "toward the sensor, in mm/s if the scale is known"},
    {0},
};

EB_BLOCK(velocity) = {
    .name = "velocity",
    .category = "demod",
    .summary = "Velocity from the change of phase or displacement between frames (Hoshiba et al.)",
    .inputs = inputs,
    .outputs = outputs,
    .state_size = sizeof(velocity),
    .create = create,
    .work = work,
};
