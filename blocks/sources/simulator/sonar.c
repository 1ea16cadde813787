/* A sound card's view of a continuous tone: the skin's echo on top of the room's, and noise. */
#include "blocks/sources/simulator/scene.h"

#include <math.h>

/* The echo changes slowly, so it is worked out this often and joined by straight lines. */
static const double knot_rate_hz = 2000;
static const double echo_level = 0.03, reference_level = 0.5;

typedef struct {
    double complex room, envelope, slope, tone, turn;
    double tone_cycles; /* in a frame */
    uint64_t knot_frames;
} sonar;

static double complex envelope_at(const sonar *s, eb_stage *stage, uint64_t frame)
{
    double t_s = eb_frame_time_s(&stage->stream, frame);
    return echo_level * (s->room + eb_stage_echo(stage, t_s, EB_SOUND_MM_S / stage->carrier_hz));
}

static eb_status create(void *state, eb_stage *stage)
{
    sonar *s = state;
    double rate_hz = stage->stream.rate_hz;
    if (2 * stage->carrier_hz >= rate_hz)
        return eb_refuse(stage->host,
                         "a rate of %g Hz cannot hold a carrier of %g Hz. Raise `rate_hz` to over "
                         "twice the carrier, or lower `carrier_hz`",
                         rate_hz, stage->carrier_hz);
    stage->stream.channels = 1 + eb_flag(stage->host, "reference");
    s->room = stage->static_echo * eb_stage_phasor(stage);
    s->tone_cycles = stage->carrier_hz * (1 + 1e-6 * eb_number(stage->host, "clock_ppm")) / rate_hz;
    s->turn = cexp(2 * M_PI * I * s->tone_cycles);
    s->knot_frames = (uint64_t)ceil(rate_hz / knot_rate_hz);
    s->envelope = envelope_at(s, stage, 0);
    return EB_OK;
}

static void render(void *state, eb_stage *stage, float *out, uint64_t first, size_t count)
{
    sonar *s = state;
    uint64_t into_knot = first % s->knot_frames;
    for (uint64_t frame = first; frame < first + count; frame++) {
        if (into_knot == 0) {
            double complex next = envelope_at(s, stage, frame + s->knot_frames);
            s->slope = (next - s->envelope) / (double)s->knot_frames;
            s->tone = cexp(2 * M_PI * I * fmod(s->tone_cycles * (double)frame, 1));
        }
        *out++ = (float)(creal(s->envelope * s->tone) + eb_stage_noise(stage));
        if (stage->stream.channels == 2)
            *out++ = (float)(reference_level * creal(s->tone));
        s->envelope += s->slope;
        s->tone *= s->turn;
        into_knot = into_knot + 1 == s->knot_frames ? 0 : into_knot + 1;
    }
}

EB_SCENE(sonar) = {
    .name = "sonar",
    .rate_hz = 192000,
    .carrier_hz = 40000,
    .noise = 3e-4,
    .state_size = sizeof(sonar),
    .create = create,
    .render = render,
};
