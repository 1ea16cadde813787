/* The skin's own movement in mm, as a laser vibrometer would give it. */
#include "blocks/sources/simulator/scene.h"

#include <stdio.h>

static eb_status create(void *state, eb_stage *stage)
{
    (void)state;
    (void)snprintf(stage->stream.names, sizeof stage->stream.names, "displacement");
    (void)snprintf(stage->stream.unit, sizeof stage->stream.unit, "mm");
    return EB_OK;
}

static void render(void *state, eb_stage *stage, float *out, uint64_t first, size_t count)
{
    (void)state;
    for (size_t i = 0; i < count; i++) {
        eb_pose pose = eb_body_at(&stage->body, eb_frame_time_s(&stage->stream, first + i));
        out[i] = (float)(pose.skin_mm + eb_stage_noise(stage));
    }
}

EB_SCENE(displacement) = {
    .name = "displacement",
    .rate_hz = 250,
    .noise = 0.002,
    .create = create,
    .render = render,
};
