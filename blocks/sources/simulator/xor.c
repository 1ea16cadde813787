/* The MUHD prototype: four receivers beside the transmitter, each behind an XOR gate. A gate's
 * mean output rises from 0 V in phase to 5 V in antiphase, and folds back at both. */
#include "blocks/sources/simulator/scene.h"

#include <math.h>
#include <stdio.h>

enum {
    RECEIVERS = 4
};
static const double spacing_mm[RECEIVERS] = {16, 20, 30, 35};
static const double rail_v = 5;

static eb_status create(void *state, eb_stage *stage)
{
    (void)state;
    eb_stream *stream = &stage->stream;
    stream->channels = RECEIVERS;
    (void)snprintf(stream->names, sizeof stream->names, "red\tgreen\tviolet\tblack");
    (void)snprintf(stream->unit, sizeof stream->unit, "V");
    return EB_OK;
}

static void render(void *state, eb_stage *stage, float *out, uint64_t first, size_t count)
{
    (void)state;
    for (uint64_t frame = first; frame < first + count; frame++) {
        eb_pose pose = eb_body_at(&stage->body, eb_frame_time_s(&stage->stream, frame));
        double range_mm = stage->distance_mm - pose.skin_mm;
        for (int c = 0; c < RECEIVERS; c++) {
            double path_mm = range_mm + hypot(range_mm, spacing_mm[c]);
            double cycles = remainder(path_mm * stage->carrier_hz / EB_SOUND_MM_S, 1);
            *out++ =
                (float)fmax(0, fmin(rail_v, 2 * rail_v * fabs(cycles) + eb_stage_noise(stage)));
        }
    }
}

EB_SCENE(xor) = {
    .name = "xor",
    .rate_hz = 200,
    .carrier_hz = 40000,
    .noise = 0.01,
    .create = create,
    .render = render,
};
