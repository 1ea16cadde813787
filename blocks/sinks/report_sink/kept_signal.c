#include "blocks/sinks/report_sink/kept_signal.h"

#include <math.h>

/* Beyond any recording, and well within an int64_t. */
#define FARTHEST_FRAME 1e15

void eb_kept_signal_open(eb_kept_signal *kept, const eb_stream *in, double rate_hz)
{
    kept->frames_per_kept = (uint64_t)fmax(1, in->rate_hz / rate_hz);
    kept->stream = *in;
    kept->stream.channels = in->channels < EB_KEPT_CHANNELS ? in->channels : EB_KEPT_CHANNELS;
    kept->stream.rate_hz /= (double)kept->frames_per_kept;
    kept->stream.start_s += (double)(kept->frames_per_kept - 1) / 2 / in->rate_hz;
    kept->in_values = eb_item_size(in) / sizeof(float);
    kept->values = eb_item_size(&kept->stream) / sizeof(float);
}

bool eb_kept_signal_add(eb_kept_signal *kept, eb_span frames, eb_error *error)
{
    const float *frame = frames.items;
    for (size_t i = 0; i < frames.count; i++, frame += kept->in_values) {
        for (size_t v = 0; v < kept->values; v++)
            kept->sums[v] += frame[v];
        if (++kept->summed < kept->frames_per_kept)
            continue;
        float means[2 * EB_KEPT_CHANNELS];
        for (size_t v = 0; v < kept->values; v++) {
            means[v] = (float)(kept->sums[v] / (double)kept->summed);
            kept->sums[v] = 0;
        }
        kept->summed = 0;
        if (!eb_spool_append(&kept->spool, means, kept->values * sizeof *means, error))
            return false;
    }
    return true;
}

int64_t eb_kept_frame_at(const eb_kept_signal *kept, double t_s)
{
    double frame = ceil((t_s - kept->stream.start_s) * kept->stream.rate_hz);
    return (int64_t)fmin(fmax(frame, -FARTHEST_FRAME), FARTHEST_FRAME);
}

double eb_kept_time_s(const eb_kept_signal *kept, int64_t frame)
{
    return kept->stream.start_s + (double)frame / kept->stream.rate_hz;
}

double eb_kept_value(eb_kept_signal *kept, int64_t frame, size_t value, eb_error *error)
{
    const float *values = frame < 0 ? NULL : eb_spool_at(&kept->spool, (size_t)frame, error);
    return values && isfinite(values[value]) ? values[value] : NAN;
}
