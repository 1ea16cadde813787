/* The phase of S21 in degrees, as a vector network analyser with two horns records it. */
#include "blocks/sources/simulator/scene.h"

#include <math.h>
#include <stdio.h>

static eb_status create(void *state, eb_stage *stage)
{
    (void)state;
    (void)snprintf(stage->stream.names, sizeof stage->stream.names, "phase");
    (void)snprintf(stage->stream.unit, sizeof stage->stream.unit, "deg");
    return EB_OK;
}

static void render(void *state, eb_stage *stage, float *out, uint64_t first, size_t count)
{
    (void)state;
    for (size_t i = 0; i < count; i++) {
        double t_s = eb_frame_time_s(&stage->stream, first + i);
        double radians = carg(eb_stage_echo(stage, t_s, EB_LIGHT_MM_S / stage->carrier_hz));
        out[i] = (float)remainder(radians * 180 / M_PI + eb_stage_noise(stage), 360);
    }
}

EB_SCENE(vna) = {
    .name = "vna",
    .rate_hz = 500,
    .carrier_hz = 5.8e9,
    .noise = 0.05,
    .create = create,
    .render = render,
};
