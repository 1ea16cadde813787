/* Finds breaths as the peaks of smoothed displacement that stand out from its recent spread. */
#include <math.h>

#include <echobeat/block.h>

#define SMOOTHING_S 0.3
#define MEMORY_S 20.0

typedef struct {
    eb_stream stream;
    uint64_t frame, run;
    double smooth, mean, variance, extreme, extreme_s, last_breath_s;
    bool rising;
} breath_detector;

static eb_status create(void *state, eb_host *host)
{
    breath_detector *detector = state;
    detector->stream = *eb_input(host, 0);
    return EB_OK;
}

static void follow(breath_detector *d, eb_host *host, double t_s, double value)
{
    if (!d->run++) {
        d->smooth = d->mean = d->extreme = value;
        d->last_breath_s = NAN;
        d->rising = false;
    }
    double weight = 1 / fmin((double)d->run, 1 + MEMORY_S * d->stream.rate_hz);
    d->smooth += (value - d->smooth) / (1 + SMOOTHING_S * d->stream.rate_hz);
    d->mean += weight * (d->smooth - d->mean);
    d->variance += weight * (pow(d->smooth - d->mean, 2) - d->variance);
    double retreat = d->rising ? d->extreme - d->smooth : d->smooth - d->extreme;
    if (retreat > sqrt(d->variance)) {
        if (d->rising) {
            eb_event breath = eb_event_at(EB_BREATH, d->extreme_s);
            breath.interval_ms = 1000 * (d->extreme_s - d->last_breath_s);
            d->last_breath_s = d->extreme_s;
            eb_emit(host, 0, &breath, 1);
        }
        d->rising = !d->rising;
    } else if (retreat >= 0) {
        return;
    }
    d->extreme = d->smooth;
    d->extreme_s = t_s - SMOOTHING_S;
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    breath_detector *detector = state;
    const float *frames = in[0].items;
    for (size_t i = 0; i < in[0].count; i++, detector->frame++) {
        float value = frames[i * detector->stream.channels];
        if (isfinite(value))
            follow(detector, host, eb_frame_time_s(&detector->stream, detector->frame), value);
        else
            detector->run = 0;
    }
    return EB_OK;
}

EB_BLOCK(breath_detector) = {
    .name = "breath_detector",
    .category = "vitals",
    .summary = "Finds each breath in displacement",
    .inputs = (const eb_port[]){{.name = "in", .type = EB_REAL, .help = "displacement"}, {0}},
    .outputs = (const eb_port[]){{.name = "events", .type = EB_EVENTS, .help = "breaths"}, {0}},
    .state_size = sizeof(breath_detector),
    .create = create,
    .work = work,
};
