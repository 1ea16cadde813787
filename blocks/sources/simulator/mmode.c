/* Pulse echoes from a transducer on the chest, a row for each pulse: its own ringing, a rib, and
 * the heart wall, which moves and grows brighter with each beat and breath. Scene mmode gives the
 * 200 envelope samples of Shahshahani et al., and mmode_raw the echoes before the detector. */
#include "blocks/sources/simulator/scene.h"

#include <math.h>

#include <gsl/gsl_randist.h>

static const double tissue_mm_s = 1540e3, row_s = 200 / 700e3;
static const double envelope_rate_hz = 700e3, raw_rate_hz = 4e6;

/* The wall moves much more with a beat than the skin does, and less with a breath. */
static const double wall_per_pulse_mm = 10, wall_per_breath_mm = 0.6;

typedef struct {
    bool raw;
    double sample_mm, wall_mm;
} chest;

static eb_status create(chest *c, eb_stage *stage, double sample_rate_hz)
{
    stage->stream.channels = (size_t)round(row_s * sample_rate_hz);
    c->sample_mm = tissue_mm_s / (2 * sample_rate_hz);
    c->wall_mm = gsl_ran_flat(&stage->random, 75, 110);
    return EB_OK;
}

static eb_status create_envelopes(void *state, eb_stage *stage)
{
    return create(state, stage, envelope_rate_hz);
}

static eb_status create_raw(void *state, eb_stage *stage)
{
    ((chest *)state)->raw = true;
    return create(state, stage, raw_rate_hz);
}

/* What a reflector at one depth adds at another. */
static double echo(const chest *c, const eb_stage *stage, double past_mm, double envelope)
{
    return c->raw ? envelope * cos(4 * M_PI * past_mm * stage->carrier_hz / tissue_mm_s) : envelope;
}

static double layer(const chest *c, const eb_stage *stage, double past_mm, double width_mm)
{
    return fabs(past_mm) < 6 * width_mm
               ? echo(c, stage, past_mm, exp(-0.5 * pow(past_mm / width_mm, 2)))
               : 0;
}

static void render(void *state, eb_stage *stage, float *out, uint64_t first, size_t count)
{
    const chest *c = state;
    for (uint64_t row = first; row < first + count; row++) {
        eb_pose pose = eb_body_at(&stage->body, eb_frame_time_s(&stage->stream, row));
        double beat_mm = wall_per_pulse_mm * stage->body.pulse_mm * pose.pulse;
        double breath_mm = wall_per_breath_mm * stage->body.breath_mm * pose.breath;
        double brightness = stage->body.present * 60 * (1 + 0.08 * beat_mm + 0.5 * breath_mm);
        for (size_t i = 0; i < stage->stream.channels; i++) {
            double depth_mm = (double)i * c->sample_mm;
            double level =
                220 * echo(c, stage, depth_mm, exp(-depth_mm / 12)) +
                50 * layer(c, stage, depth_mm - 35, 3) +
                brightness * layer(c, stage, depth_mm - c->wall_mm + beat_mm + breath_mm, 7) +
                eb_stage_noise(stage);
            *out++ = (float)round(c->raw ? level : fmin(fmax(level + 10, 0), 255));
        }
    }
}

EB_SCENE(mmode) = {
    .name = "mmode",
    .rate_hz = 50,
    .noise = 4,
    .state_size = sizeof(chest),
    .create = create_envelopes,
    .render = render,
};

EB_SCENE(mmode_raw) = {
    .name = "mmode_raw",
    .rate_hz = 50,
    .carrier_hz = 1e6,
    .noise = 4,
    .state_size = sizeof(chest),
    .create = create_raw,
    .render = render,
};
