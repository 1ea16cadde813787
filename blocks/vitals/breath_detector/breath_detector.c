/* Finds each breath, and apneas, in displacement.
 *
 * This file brings the input down to one channel at about 10 Hz, cuts out the times when nobody is
 * there or the person moves, and splits it into breathing and ripple. breath_tracker.c decides. */
#include <math.h>

#include "blocks/dsp/activity.h"
#include "blocks/dsp/fir.h"
#include "blocks/vitals/breath_detector/breath_tracker.h"

#define SLOW_RATE_HZ 10.0
#define MIN_RATE_HZ 4.0
#define FILTER_CYCLES 3.0

/* Breathing's speed lasts this long, and noise's does not. */
#define SPEED_MEMORY_S 0.3
#define WEIGHT_MEMORY_S 20.0

/* Sums of such samples would overflow. */
#define LARGEST_SAMPLE 1e30

/* The filters pass marks on in step, so they carry the reason for a cut. */
#define CUT NAN
#define CUT_FOR_NOBODY INFINITY

#define KEPT_ACTIVITY 8

typedef struct {
    double sum, last_mean; /* of the frames of one slow frame */
    double speed, speed_power, noise_power, agreement;
} receiver;

typedef struct {
    eb_stream in, slow, activity;
    uint64_t frames, frames_per_slow, slow_frames, activity_frames;
    float kept_activity[KEPT_ACTIVITY];
    receiver *receivers;
    double level, speed; /* of the receivers together */
    eb_fir smoother, ripple_filter;
    float last_smooth;
    eb_breath_tracker tracker;
} breath_detector;

static double breathing_gain(double frequency_hz, const void *cutoff_hz)
{
    return exp(-pow(frequency_hz / *(const double *)cutoff_hz, 4));
}

static double ripple_gain(double frequency_hz, const void *cutoff_hz)
{
    return 1 - breathing_gain(frequency_hz, cutoff_hz);
}

static eb_status create(void *state, eb_host *host)
{
    breath_detector *d = state;
    d->slow = d->in = *eb_input(host, 0);
    if (d->in.rate_hz < MIN_RATE_HZ)
        return eb_refuse(host,
                         "breaths need a rate of %g Hz or more, not %g. Check --rate (rate_hz)",
                         MIN_RATE_HZ, d->in.rate_hz);
    if (eb_input(host, 1))
        d->activity = *eb_input(host, 1);
    if (d->activity.channels > 1)
        return eb_refuse(host, "activity has one channel, not %zu. Take it from presence_detector",
                         d->activity.channels);

    d->frames_per_slow = (uint64_t)fmax(1, d->in.rate_hz / SLOW_RATE_HZ);
    d->slow.channels = 1;
    d->slow.rate_hz /= (double)d->frames_per_slow;
    d->slow.start_s += (double)(d->frames_per_slow - 1) / 2 / d->in.rate_hz;
    d->last_smooth = NAN;
    size_t polarity = eb_choice(host, "polarity");
    d->tracker = (eb_breath_tracker){.host = host,
                                     .step_s = 1 / d->slow.rate_hz,
                                     .apnea_s = eb_number(host, "apnea_s"),
                                     .least_depth = eb_number(host, "least_depth"),
                                     .knows_presence = d->activity.channels > 0,
                                     .learns_polarity = polarity == 0,
                                     .polarity = polarity == 2 ? -1 : 1};

    double cutoff_hz = eb_number(host, "cutoff_hz"), length_s = FILTER_CYCLES / cutoff_hz;
    d->receivers = eb_alloc(host, d->in.channels, sizeof *d->receivers);
    bool ok = d->receivers &&
              eb_fir_design(&d->smoother, host, &d->slow, length_s, breathing_gain, &cutoff_hz) &&
              eb_fir_design(&d->ripple_filter, host, &d->slow, length_s, ripple_gain, &cutoff_hz);
    return ok ? EB_OK : EB_FAILED;
}

/* Closes a slow frame, and returns its change over all receivers. Each counts by its breathing
 * over its noise, with the sign that agrees with the rest. NaN if any lost a sample. */
static double combine_receivers(breath_detector *d)
{
    double quick = d->tracker.step_s / (d->tracker.step_s + SPEED_MEMORY_S);
    double slow = d->tracker.step_s / WEIGHT_MEMORY_S, sum = 0, weights = 0;
    for (receiver *r = d->receivers; r < d->receivers + d->in.channels; r++) {
        double mean = r->sum / (double)d->frames_per_slow;
        double change = d->frames > d->frames_per_slow ? mean - r->last_mean : 0;
        r->last_mean = mean;
        r->sum = 0;
        if (!(fabs(change) < LARGEST_SAMPLE)) {
            sum = NAN;
            continue;
        }
        r->agreement += slow * (r->speed * d->speed - r->agreement);
        r->speed += quick * (change - r->speed);
        r->speed_power += slow * (r->speed * r->speed - r->speed_power);
        r->noise_power += slow * (pow(change - r->speed, 2) - r->noise_power);
        double weight = r->noise_power > 0 ? pow(r->speed_power / r->noise_power, 2) : 0;
        sum += (r->agreement < 0 && d->in.channels > 1 ? -weight : weight) * change;
        weights += weight;
    }
    double change = weights > 0 ? sum / weights : sum;
    if (isfinite(change))
        d->speed += quick * (change - d->speed);
    return change;
}

/* The activity frame just before `t_s` has always arrived, in this call or lately. */
static float activity_at(const breath_detector *d, eb_span arrived, double t_s)
{
    if (!d->activity.channels)
        return EB_STILL;
    double frame = floor((t_s - d->activity.start_s) * d->activity.rate_hz - 0.5);
    frame = fmin(frame, (double)(d->activity_frames + arrived.count) - 1);
    if (frame < 0)
        return NAN;
    return (uint64_t)frame < d->activity_frames
               ? d->kept_activity[(uint64_t)frame % KEPT_ACTIVITY]
               : ((const float *)arrived.items)[(uint64_t)frame - d->activity_frames];
}

static void track(breath_detector *d, float smooth, float ripple)
{
    double t_s = eb_frame_time_s(&d->slow, d->slow_frames++);
    if (isfinite(smooth - d->last_smooth))
        eb_breath_tracker_step(&d->tracker, t_s, smooth - d->last_smooth, ripple);
    else
        eb_breath_tracker_end_run(&d->tracker);
    if (smooth == CUT_FOR_NOBODY)
        eb_breath_tracker_forget(&d->tracker);
    d->last_smooth = smooth;
}

static void take_slow_frame(breath_detector *d, float activity)
{
    double change = combine_receivers(d);
    bool usable = activity == EB_STILL && isfinite(change);
    d->level = usable ? d->level + change : 0;
    float sample = usable ? (float)d->level : activity == EB_NOBODY ? CUT_FOR_NOBODY : CUT;
    float smooth, ripple;
    eb_fir_step(&d->ripple_filter, &ripple, &sample);
    if (eb_fir_step(&d->smoother, &smooth, &sample))
        track(d, smooth, ripple);
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    (void)host;
    breath_detector *d = state;
    const float *samples = in[0].items, *activity = in[1].items;
    for (size_t i = 0; i < in[0].count; i++) {
        for (size_t c = 0; c < d->in.channels; c++)
            d->receivers[c].sum += *samples++;
        if (++d->frames % d->frames_per_slow == 0)
            take_slow_frame(d, activity_at(d, in[1], eb_frame_time_s(&d->in, d->frames - 1)));
    }
    for (size_t i = 0; i < in[1].count; i++)
        d->kept_activity[d->activity_frames++ % KEPT_ACTIVITY] = activity[i];
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    (void)host;
    breath_detector *d = state;
    float smooth, ripple;
    while (eb_fir_drain(&d->smoother, &smooth) && eb_fir_drain(&d->ripple_filter, &ripple))
        track(d, smooth, ripple);
    eb_breath_tracker_end_run(&d->tracker);
    return EB_OK;
}

EB_BLOCK(breath_detector) = {
    .name = "breath_detector",
    .category = "vitals",
    .summary = "Finds each breath, and apneas, in displacement",
    .inputs =
        (const eb_port[]){
            {.name = "in", .type = EB_REAL, .help = "displacement, a channel for each receiver"},
            {.name = "activity",
             .type = EB_REAL,
             .optional = true,
             .help = "from presence_detector: tells a held breath from an empty room"},
            {0},
        },
    .outputs =
        (const eb_port[]){{.name = "events", .type = EB_EVENTS, .help = "breaths and apneas"}, {0}},
    .params =
        (const eb_param[]){
            {.name = "apnea_s",
             .type = EB_NUMBER,
             .initial = "10",
             .unit = "s",
             .min = 3,
             .max = 120,
             .help = "the shortest pause that is an apnea"},
            {.name = "cutoff_hz",
             .type = EB_NUMBER,
             .initial = "0.75",
             .unit = "Hz",
             .min = 0.2,
             .max = 3,
             .help = "parts breathing from the pulse; raise it for over 40 breaths a minute"},
            {.name = "least_depth",
             .type = EB_NUMBER,
             .initial = "0.15",
             .min = 0.02,
             .max = 0.7,
             .help = "the shallowest breath, as a share of the person's usual depth"},
            {.name = "polarity",
             .type = EB_CHOICE,
             .initial = "auto",
             .choices = "auto|positive|negative",
             .help = "which way inhaling goes; auto tells by the shape of the breaths"},
            {0},
        },
    .state_size = sizeof(breath_detector),
    .create = create,
    .work = work,
    .flush = flush,
};
