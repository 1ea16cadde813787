/* Displacement from the voltages of XOR phase detectors.
 *
 * * Each voltage is a triangle wave of the echo's phase: it turns back at the rails, which flips
 * the pulse. Receivers at different spacings turn at different phases, so together they show the
 * true one. Their offsets are learned: one frame gives each up to its sign, and of all the patterns
 * of signs only one keeps the gates in step once the skin moves, whether or not it reaches a rail.
 *
 * * That search is repeated on every second of signal, which corrects a bad start or a moved
 * receiver. Only the first second is held back; after it each frame comes out at once. The gates
 * cannot tell toward from away, so the sign of the output is arbitrary. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <echobeat/block.h>
#include <gsl/gsl_statistics_double.h>
#include <gsl/gsl_statistics_float.h>

#include "blocks/demod/xor_unfold/folded_phase.h"

#define WINDOW_S 1.0
#define LONGEST_HOLE_S 0.15 /* after a longer one, the window starts again */
#define CONTEST_RATE_HZ 200.0
#define MIN_RATE_HZ 4.0
#define MAX_RATE_HZ 250e3

/* Residuals below this, in radians, count as zero. */
#define NOISE_FLOOR 0.002

/* Folding takes at most a few times the variance from a gate. A gate with far less than the others
 * has no receiver. */
#define DEAD_VARIANCE_RATIO 0.03
#define LEAST_WEIGHT 1e-6

/* Wrong rails are reported once this many windows have shown them. */
#define WINDOWS_TO_WARN 5
#define POOR_FIT 0.1
#define RAIL_TOLERANCE 0.1

typedef struct {
    eb_stream in;
    double low_v, high_v, mm_per_radian;
    eb_folded_phase tracker, at_window_start;
    bool started;
    float *window; /* folded angles */
    bool *is_lost; /* a frame of a short hole, which repeats the one before */
    size_t hole_frames;
    size_t window_frames, filled, beyond_rails;
    unsigned poor_windows;
} xor_unfold;

static eb_status create(void *state, eb_host *host)
{
    xor_unfold *unfold = state;
    eb_stream out = unfold->in = *eb_input(host, 0);
    unfold->low_v = eb_number(host, "low_v");
    unfold->high_v = eb_number(host, "high_v");
    if (unfold->high_v <= unfold->low_v)
        return eb_refuse(host, "high_v (%g) must be above low_v (%g)", unfold->high_v,
                         unfold->low_v);
    if (out.channels > EB_MAX_GATES)
        return eb_refuse(host,
                         "xor_unfold takes 1 to %d channels, not %zu. Choose some with `channels`",
                         EB_MAX_GATES, out.channels);
    if (out.rate_hz < MIN_RATE_HZ || out.rate_hz > MAX_RATE_HZ)
        return eb_refuse(host, "xor_unfold takes a rate of %g to %g Hz, not %g. Check `rate_hz`",
                         MIN_RATE_HZ, MAX_RATE_HZ, out.rate_hz);

    if (!(out.wavelength_mm > 0))
        out.wavelength_mm = 1000 * eb_number(host, "speed_m_s") / eb_number(host, "carrier_hz");
    unfold->mm_per_radian = out.wavelength_mm / (4 * M_PI);
    unfold->tracker.gates = out.channels;
    unfold->window_frames = (size_t)ceil(WINDOW_S * out.rate_hz);
    unfold->window = eb_alloc(host, unfold->window_frames * out.channels, sizeof(float));
    unfold->is_lost = eb_alloc(host, unfold->window_frames, sizeof(bool));
    unfold->hole_frames = unfold->window_frames;
    out.channels = 1;
    (void)snprintf(out.unit, sizeof out.unit, "mm");
    (void)snprintf(out.names, sizeof out.names, "displacement");
    eb_describe(host, 0, &out);
    return unfold->window && unfold->is_lost ? EB_OK : EB_FAILED;
}

/* Over a hole, the phase goes on at the speed that it had. */
static void follow(eb_folded_phase *tracker, const xor_unfold *unfold, size_t frame, double step_s)
{
    if (unfold->is_lost[frame])
        tracker->phase = tracker->smooth_phase += tracker->speed_per_s * step_s;
    else
        eb_folded_phase_step(tracker, unfold->window + frame * tracker->gates, step_s);
}

/* Runs a tracker over the window, and leaves it with each gate's mean squared residual. Their
 * logarithms are summed, so that one gate that fits nothing does not dominate the score. */
static double try_on_window(eb_folded_phase *tracker, const xor_unfold *unfold)
{
    size_t stride = (size_t)fmax(1, unfold->in.rate_hz / CONTEST_RATE_HZ), frames = 0;
    memset(tracker->misfit, 0, sizeof tracker->misfit);
    for (size_t i = (unfold->filled - 1) % stride; i < unfold->filled; i += stride, frames++)
        follow(tracker, unfold, i, (double)stride / unfold->in.rate_hz);
    double cost = 0;
    for (size_t k = 0; k < tracker->gates; k++) {
        tracker->misfit[k] = tracker->misfit[k] / (double)frames + NOISE_FLOOR * NOISE_FLOOR;
        cost += log(tracker->misfit[k]);
    }
    return cost;
}

/* The best pattern of signs for the window. The last gate's is fixed, since reversing every sign
 * fits equally well. */
static double hold_contest(eb_folded_phase *winner, unsigned *pattern, const xor_unfold *unfold)
{
    double least = INFINITY;
    for (unsigned falling = 0; 2 * falling < 1U << unfold->tracker.gates; falling++) {
        eb_folded_phase rival = unfold->tracker;
        eb_folded_phase_start(&rival, unfold->window, falling);
        double cost = try_on_window(&rival, unfold);
        if (cost < least) {
            least = cost;
            *winner = rival;
            *pattern = falling;
        }
    }
    return least;
}

static double nth_smallest(const double *values, size_t count, size_t n)
{
    double copy[EB_MAX_GATES];
    memcpy(copy, values, count * sizeof *copy);
    return gsl_stats_select(copy, 1, count, n);
}

/* Lowers the weight of gates that stand still while others move, and gates that fit far worse than
 * most. Returns the misfit of a typical live gate. */
static double weigh_gates(xor_unfold *unfold, const double *misfit)
{
    size_t gates = unfold->tracker.gates, live = 0;
    double variance[EB_MAX_GATES], live_misfit[EB_MAX_GATES];
    for (size_t k = 0; k < gates; k++)
        variance[k] = gsl_stats_float_tss(unfold->window + k, gates, unfold->filled);
    double least_variance = DEAD_VARIANCE_RATIO * nth_smallest(variance, gates, gates / 2);
    for (size_t k = 0; k < gates; k++)
        if (variance[k] >= least_variance)
            live_misfit[live++] = misfit[k];
    double typical = nth_smallest(live_misfit, live, live / 2);
    for (size_t k = 0; k < gates; k++)
        unfold->tracker.weight[k] =
            LEAST_WEIGHT + (variance[k] >= least_variance) / (1 + pow(misfit[k] / typical / 4, 2));
    return typical;
}

static void give_out(xor_unfold *unfold, eb_host *host, size_t frame)
{
    follow(&unfold->tracker, unfold, frame, 1 / unfold->in.rate_hz);
    float mm =
        unfold->is_lost[frame] ? NAN : (float)(unfold->tracker.phase * unfold->mm_per_radian);
    eb_emit(host, 0, &mm, 1);
}

/* Learns from the first window, and then gives out its frames. Weights and signs depend on each
 * other, so they take a few rounds. */
static void start(xor_unfold *unfold, eb_host *host)
{
    eb_folded_phase winner = unfold->tracker;
    unsigned pattern = 0;
    for (size_t k = 0; k < winner.gates; k++)
        winner.misfit[k] = 1;
    for (int round = 0; round < 3; round++) {
        weigh_gates(unfold, winner.misfit);
        hold_contest(&winner, &pattern, unfold);
    }
    eb_folded_phase_start(&unfold->tracker, unfold->window, pattern);
    for (size_t i = 0; i < unfold->filled; i++)
        give_out(unfold, host, i);
    unfold->started = true;
}

/* Replaces the tracker if a fresh start explains the last window clearly better. */
static void review(xor_unfold *unfold, eb_host *host)
{
    eb_folded_phase holder = unfold->at_window_start, rival = holder;
    unsigned pattern;
    const double clearly = log(4) * fmax(1, (double)holder.gates / 2);
    if (hold_contest(&rival, &pattern, unfold) + clearly < try_on_window(&holder, unfold)) {
        eb_folded_phase_align(&rival, &unfold->tracker);
        unfold->tracker = holder = rival;
    }
    bool poor = weigh_gates(unfold, holder.misfit) > POOR_FIT * POOR_FIT;
    if ((poor || unfold->beyond_rails > unfold->filled / 4) &&
        ++unfold->poor_windows == WINDOWS_TO_WARN)
        eb_warn(host,
                "the channels do not behave as XOR gates between %g and %g V that see one target. "
                "Check `channels`, and give other rails with `high_v` and `low_v`",
                unfold->low_v, unfold->high_v);
}

/* A window that a gap or the end cuts short is used only if there has been none before. */
static void end_window(xor_unfold *unfold, eb_host *host)
{
    if (!unfold->started && unfold->filled)
        start(unfold, host);
    else if (unfold->filled == unfold->window_frames)
        review(unfold, host);
    unfold->at_window_start = unfold->tracker;
    unfold->filled = unfold->beyond_rails = 0;
}

static void take_frame(xor_unfold *unfold, eb_host *host, const float *volts, bool is_lost)
{
    size_t frame = unfold->filled++, gates = unfold->in.channels;
    float *folded = unfold->window + frame * gates;
    unfold->is_lost[frame] = is_lost;
    if (is_lost)
        memcpy(folded, unfold->window + ((frame ? frame : unfold->window_frames) - 1) * gates,
               gates * sizeof *folded);
    for (size_t k = 0; !is_lost && k < gates; k++) {
        double share = (volts[k] - unfold->low_v) / (unfold->high_v - unfold->low_v);
        unfold->beyond_rails += fabs(share - 0.5) > 0.5 + RAIL_TOLERANCE;
        folded[k] = (float)(M_PI * fmin(fmax(share, 0), 1));
    }
    if (unfold->started)
        give_out(unfold, host, frame);
    if (unfold->filled == unfold->window_frames)
        end_window(unfold, host);
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    xor_unfold *unfold = state;
    const float *volts = in[0].items;
    for (size_t i = 0; i < in[0].count; i++, volts += unfold->in.channels) {
        float mark = 0;
        for (size_t k = 0; k < unfold->in.channels; k++)
            mark += isfinite(volts[k]) ? 0 : fabsf(volts[k]);
        if (isfinite(mark)) {
            unfold->hole_frames = 0;
            take_frame(unfold, host, volts, false);
        } else if (isnan(mark) &&
                   (double)++unfold->hole_frames <= LONGEST_HOLE_S * unfold->in.rate_hz) {
            take_frame(unfold, host, volts, true);
        } else {
            unfold->hole_frames = unfold->window_frames;
            end_window(unfold, host);
            eb_emit(host, 0, &mark, 1);
        }
    }
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    end_window(state, host);
    return EB_OK;
}

EB_BLOCK(xor_unfold) = {
    .name = "xor_unfold",
    .category = "demod",
    .summary = "Recovers displacement from the folded voltages of XOR phase detectors",
    .inputs = (const eb_port[]){{.name = "in",
                                 .type = EB_REAL,
                                 .help = "volts, a channel for each of 1 to 8 receivers"},
                                {0}},
    .outputs = (const eb_port[]){{.name = "out",
                                  .type = EB_REAL,
                                  .help = "displacement in mm, of either sign"},
                                 {0}},
    .params =
        (const eb_param[]){
            {.name = "low_v",
             .type = EB_NUMBER,
             .initial = "0",
             .unit = "V",
             .min = -1e6,
             .max = 1e6,
             .help = "a gate's output when the echo is in phase"},
            {.name = "high_v",
             .type = EB_NUMBER,
             .initial = "5",
             .unit = "V",
             .min = -1e6,
             .max = 1e6,
             .help = "a gate's output when the echo is half a turn out"},
            {.name = "carrier_hz",
             .type = EB_NUMBER,
             .initial = "40k",
             .unit = "Hz",
             .min = 100,
             .max = 1e12,
             .help = "sets the scale in mm, unless the stream knows its wavelength"},
            {.name = "speed_m_s",
             .type = EB_NUMBER,
             .initial = "343",
             .unit = "m/s",
             .min = 1,
             .max = 3e8,
             .help = "of the carrier; the default is sound in air"},
            {0},
        },
    .state_size = sizeof(xor_unfold),
    .create = create,
    .work = work,
    .flush = flush,
};
