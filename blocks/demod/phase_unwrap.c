/* A wrapped phase, as a network analyser gives it, to displacement.
 *
 * The phase of an echo grows by a whole turn for each half wavelength that the reflector comes
 * closer. Between two samples it is taken to have gone the shorter way round.
 */
#include <math.h>
#include <stdio.h>

#include <echobeat/block.h>

#include "blocks/core/wave_speeds.h"

typedef struct {
    size_t channels;
    double turn, scale;
    double *unwrapped; /* NaN until a channel's first sample */
    float *out;
} phase_unwrap;

static eb_status create(void *state, eb_host *host)
{
    phase_unwrap *self = state;
    eb_stream stream = *eb_input(host, 0);
    if (!isnan(eb_number(host, "carrier_hz")))
        stream.wavelength_mm = EB_LIGHT_MM_S / eb_number(host, "carrier_hz");
    bool in_mm = stream.wavelength_mm > 0;
    self->channels = stream.channels;
    self->turn = eb_choice(host, "unit") == 0 ? 360 : 2 * M_PI;
    self->scale = (in_mm ? stream.wavelength_mm / 2 : 2 * M_PI) / self->turn;
    self->unwrapped = eb_alloc(host, self->channels, sizeof *self->unwrapped);
    self->out = eb_alloc(host, self->channels, sizeof *self->out);
    if (!self->unwrapped || !self->out)
        return EB_FAILED;
    for (size_t channel = 0; channel < self->channels; channel++)
        self->unwrapped[channel] = NAN;
    (void)snprintf(stream.unit, sizeof stream.unit, "%s", in_mm ? "mm" : "rad");
    eb_describe(host, 0, &stream);
    return EB_OK;
}

static float unwrap(const phase_unwrap *self, double *unwrapped, float phase)
{
    if (!isfinite(phase))
        return phase;
    *unwrapped = isnan(*unwrapped) ? remainder(phase, self->turn)
                                   : *unwrapped + remainder(phase - *unwrapped, self->turn);
    return (float)(self->scale * *unwrapped);
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    phase_unwrap *self = state;
    const float *phase = in[0].items;
    for (size_t i = 0; i < in[0].count; i++) {
        for (size_t channel = 0; channel < self->channels; channel++)
            self->out[channel] = unwrap(self, &self->unwrapped[channel], *phase++);
        eb_emit(host, 0, self->out, 1);
    }
    return EB_OK;
}

EB_BLOCK(phase_unwrap) = {
    .name = "phase_unwrap",
    .category = "demod",
    .summary = "Unwraps a measured phase to displacement",
    .inputs = (const eb_port[]){{.name = "in", .type = EB_REAL, .help = "the echo's phase"}, {0}},
    .outputs = (const eb_port[]){{.name = "out",
                                  .type = EB_REAL,
                                  .help = "displacement toward the sensor, in mm, or in radians if "
                                          "the wavelength is unknown"},
                                 {0}},
    .params =
        (const eb_param[]){
            {.name = "unit",
             .type = EB_CHOICE,
             .initial = "deg",
             .choices = "deg|rad",
             .help = "of the phase"},
            {.name = "carrier_hz",
             .type = EB_NUMBER,
             .initial = "auto",
             .unit = "Hz",
             .min = 1e6,
             .max = 1e15,
             .help = "the radio frequency, which sets the wavelength; auto keeps the stream's"},
            {0}},
    .state_size = sizeof(phase_unwrap),
    .create = create,
    .work = work,
};
