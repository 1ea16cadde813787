/* The I and Q outputs of a radar, with the offset and imbalance of a real mixer. If it is
 * AC-coupled, its capacitors start empty, so the recording opens with a transient. */
#include "blocks/sources/simulator/scene.h"

#include <math.h>
#include <stdio.h>

#include <gsl/gsl_randist.h>

typedef struct {
    double complex room, q_error;
    double coupling; /* how much of the output a capacitor takes up in each frame */
    double complex charge;
} radar;

static eb_status create(void *state, eb_stage *stage)
{
    radar *r = state;
    stage->stream.channels = 2;
    (void)snprintf(stage->stream.names, sizeof stage->stream.names, "I\tQ");
    r->room = stage->static_echo * eb_stage_phasor(stage);
    double gain = gsl_ran_flat(&stage->random, 0.92, 1.08);
    r->q_error = gain * cexp(I * gsl_ran_flat(&stage->random, -0.08, 0.08));
    r->coupling = -expm1(-2 * M_PI * eb_number(stage->host, "coupling_hz") / stage->stream.rate_hz);
    return EB_OK;
}

static void render(void *state, eb_stage *stage, float *out, uint64_t first, size_t count)
{
    radar *r = state;
    for (uint64_t frame = first; frame < first + count; frame++) {
        double t_s = eb_frame_time_s(&stage->stream, frame);
        double complex echo =
            r->room + eb_stage_echo(stage, t_s, EB_LIGHT_MM_S / stage->carrier_hz) - r->charge;
        r->charge += r->coupling * echo;
        *out++ = (float)(creal(echo) + eb_stage_noise(stage));
        *out++ = (float)(cimag(echo * r->q_error) + eb_stage_noise(stage));
    }
}

EB_SCENE(iq) = {
    .name = "iq",
    .rate_hz = 500,
    .carrier_hz = 24e9,
    .noise = 0.002,
    .state_size = sizeof(radar),
    .create = create,
    .render = render,
};
