/* A sampled tone, and the echoes that ride on it, to complex baseband.
 *
 * The block chooses the carrier and the phase to measure against: that of a reference channel,
 * or else that of the sample clock, less any offset that it tracks. downconverter.c does the
 * filtering. */
#include <math.h>
#include <string.h>

#include "blocks/demod/carrier_finder.h"
#include "blocks/demod/clock_tracker.h"

#define SOUND_M_S 343.0
#define REPORTED_CHANGE_HZ 0.02

enum {
    OUT,
    EVENTS
};

typedef struct {
    eb_host *host;
    const eb_stream *in;
    size_t reference; /* from 1, or 0 */
    double carrier_hz;
    eb_carrier_finder finder;
    eb_downconverter *converter;
    eb_clock_tracker *tracker; /* or NULL */
    eb_stream out;
    uint64_t emitted;
    double reported_offset_hz;
} quadrature_demod;

/* Turns each channel back by the reference's phase, and closes the frames up over it. */
static void apply_reference(const quadrature_demod *q, float complex *frames, size_t count)
{
    float complex *out = frames;
    for (; count; count--, frames += q->in->channels) {
        float complex reference = frames[q->reference - 1];
        float complex turn = conjf(reference) / cabsf(reference);
        for (size_t c = 0; c < q->in->channels; c++)
            if (c + 1 != q->reference)
                *out++ = !isfinite(crealf(frames[c]))   ? frames[c]
                         : !isfinite(crealf(reference)) ? reference
                                                        : frames[c] * turn;
    }
}

static void report(const quadrature_demod *q, const char *name, double value)
{
    eb_event measure = eb_measure(eb_frame_time_s(&q->out, q->emitted), name, value);
    eb_emit(q->host, EVENTS, &measure, 1);
}

static void report_carrier(const quadrature_demod *q, double carrier_hz)
{
    report(q, q->in->type == EB_REAL ? "carrier_hz" : "tone_offset_hz", carrier_hz);
}

static void receive_tracked(void *state, float complex *frames, size_t count)
{
    quadrature_demod *q = state;
    double offset_hz = eb_clock_tracker_offset_hz(q->tracker);
    if (fabs(offset_hz - q->reported_offset_hz) > REPORTED_CHANGE_HZ) {
        report_carrier(q, q->carrier_hz + offset_hz);
        if (q->in->type == EB_REAL)
            report(q, "clock_offset_ppm", 1e6 * offset_hz / q->carrier_hz);
        q->reported_offset_hz = offset_hz;
    }
    eb_emit(q->host, OUT, frames, count);
    q->emitted += count;
}

static void receive(void *state, float complex *frames, size_t count)
{
    quadrature_demod *q = state;
    if (q->reference)
        apply_reference(q, frames, count);
    if (q->tracker && q->carrier_hz != 0)
        eb_clock_tracker_push(q->tracker, frames, count);
    else
        eb_emit(q->host, OUT, frames, count);
}

static void drop_name(char *names, size_t channel)
{
    char *name = names;
    for (; channel > 1 && name; channel--)
        name = strchr(name, '\t') ? strchr(name, '\t') + 1 : NULL;
    if (!name)
        return;
    const char *next = strchr(name, '\t');
    if (next)
        memmove(name, next + 1, strlen(next));
    else
        name[name > names ? -1 : 0] = '\0';
}

static eb_status check_carrier(const quadrature_demod *q, double carrier_hz)
{
    double rate_hz = q->in->rate_hz, margin_hz = eb_number(q->host, "output_rate_hz") / 2;
    bool real = q->in->type == EB_REAL;
    if (carrier_hz == 0 || (!real && fabs(carrier_hz) <= rate_hz / 2))
        return EB_OK;
    if (!real)
        return eb_refuse(q->host,
                         "a tone %g Hz from DC does not fit in %g complex samples a second. Check "
                         "--tone-offset (carrier_hz) and --rate. For a radio frequency, give "
                         "--front-end iq",
                         carrier_hz, rate_hz);
    if (carrier_hz < margin_hz)
        return eb_refuse(q->host,
                         "--carrier (carrier_hz) must be at least %g Hz, not %g. For kilohertz, "
                         "write 40k",
                         margin_hz, carrier_hz);
    if (carrier_hz > rate_hz / 2 - margin_hz)
        return eb_fail(q->host,
                       "a carrier of %g Hz needs at least %g samples a second, and the signal has "
                       "%g. Record faster, or check --carrier (carrier_hz) and --rate. For a "
                       "radar's I and Q, give --front-end iq",
                       carrier_hz, 2 * (carrier_hz + margin_hz), rate_hz);
    return EB_OK;
}

static eb_status start(quadrature_demod *q, double carrier_hz)
{
    if (check_carrier(q, carrier_hz) != EB_OK)
        return EB_FAILED;
    q->carrier_hz = carrier_hz;
    eb_downconverter_tune(q->converter, carrier_hz);

    double speed_m_s = eb_number(q->host, "wave_speed_m_s");
    if (isnan(speed_m_s) && q->in->type == EB_REAL && q->out.wavelength_mm == 0)
        speed_m_s = SOUND_M_S;
    if (!isnan(speed_m_s) && carrier_hz != 0)
        q->out.wavelength_mm = 1000 * speed_m_s / fabs(carrier_hz);
    eb_describe(q->host, OUT, &q->out);
    if (carrier_hz != 0)
        report_carrier(q, carrier_hz);
    return EB_OK;
}

/* People choose round numbers, and a moving echo pulls a short measurement by a few hertz. */
static double nominal_hz(double found_hz)
{
    double round_hz = 50 * round(found_hz / 50);
    return fabs(found_hz - round_hz) < 5 ? round_hz : round(found_hz);
}

static eb_status start_from_finder(quadrature_demod *q)
{
    if (start(q, nominal_hz(q->finder.carrier_hz)) != EB_OK)
        return EB_FAILED;
    eb_downconverter_push_lost(q->converter, q->finder.dropped);
    eb_downconverter_push(q->converter, q->finder.held, q->finder.held_count);
    return EB_OK;
}

static eb_status fail_without_carrier(const quadrature_demod *q)
{
    double searched_s = (q->finder.dropped + q->finder.held_count) / q->in->rate_hz;
    if (q->in->type == EB_COMPLEX)
        return eb_fail(q->host,
                       "no carrier: the first %.3g s hold no steady tone. Check that the "
                       "transmitter is on, or give --tone-offset (carrier_hz), which is 0 for a "
                       "signal at DC",
                       searched_s);
    return eb_fail(q->host,
                   "no carrier: the first %.3g s%s hold no steady tone between %g and %g Hz. Check "
                   "that the transmitter is on and that the rate is over twice its frequency. Give "
                   "--carrier (carrier_hz) if the tone is faint or starts later, or --front-end if "
                   "the signal is not a continuous tone",
                   searched_s, q->reference ? " of the reference channel" : "",
                   EB_LOWEST_CARRIER_HZ, q->in->rate_hz / 2);
}

static eb_status create(void *state, eb_host *host)
{
    quadrature_demod *q = state;
    const eb_stream *in = eb_input(host, 0);
    *q = (quadrature_demod){.host = host,
                            .in = in,
                            .reference = eb_integer(host, "reference_channel"),
                            .carrier_hz = NAN};
    if (q->reference && (q->reference > in->channels || in->channels < 2))
        return eb_refuse(host,
                         "--reference-channel (reference_channel) is %zu, but the signal has %zu "
                         "channel(s). It needs the reference and at least one receiver",
                         q->reference, in->channels);
    double clip_level = eb_number(host, "clip_level");
    eb_downconverter_setup setup = {
        .rate_hz = eb_number(host, "output_rate_hz"),
        .clip_level = isnan(clip_level) && in->type == EB_COMPLEX ? 0 : clip_level,
        .unclipped_channel = q->reference,
        .receive = receive,
        .user = q};
    q->converter = eb_downconverter_create(host, in, &setup);
    if (!q->converter)
        return EB_FAILED;

    q->out = *q->in;
    q->out.type = EB_COMPLEX;
    q->out.rate_hz = eb_downconverter_rate_hz(q->converter);
    if (q->reference) {
        q->out.channels--;
        drop_name(q->out.names, q->reference);
    }
    if (!q->reference && eb_flag(host, "track_clock")) {
        q->tracker = eb_clock_tracker_create(host, &q->out, receive_tracked, q);
        if (!q->tracker)
            return EB_FAILED;
    }

    double carrier_hz = eb_number(host, "carrier_hz");
    if (!isnan(carrier_hz))
        return start(q, carrier_hz);
    if (in->rate_hz >= EB_LOWEST_SEARCHED_RATE_HZ)
        return eb_carrier_finder_init(&q->finder, host, in, q->reference) ? EB_OK : EB_FAILED;
    if (in->type == EB_COMPLEX)
        return start(q, 0);
    return eb_fail(host,
                   "%g samples a second are too few to hold an ultrasonic carrier. Say what the "
                   "signal is with --front-end: iq for a radar's I and Q, xor, mmode or "
                   "displacement. If it is a low tone, give --carrier (carrier_hz); if the rate is "
                   "wrong, give --rate",
                   in->rate_hz);
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    quadrature_demod *q = state;
    const float *frames = in[0].items;
    size_t count = in[0].count;
    while (count && isnan(q->carrier_hz)) {
        size_t taken = eb_carrier_finder_push(&q->finder, frames, count);
        frames += taken * eb_item_size(q->in) / sizeof *frames;
        count -= taken;
        if (!isnan(q->finder.carrier_hz) && start_from_finder(q) != EB_OK)
            return EB_FAILED;
        if (isnan(q->carrier_hz) &&
            q->finder.dropped > eb_number(host, "search_s") * q->in->rate_hz)
            return fail_without_carrier(q);
    }
    eb_downconverter_push(q->converter, frames, count);
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    (void)host;
    quadrature_demod *q = state;
    if (isnan(q->carrier_hz)) {
        if (!q->finder.dropped && !q->finder.held_count)
            return EB_OK;
        eb_carrier_finder_finish(&q->finder);
        if (isnan(q->finder.carrier_hz))
            return fail_without_carrier(q);
        if (start_from_finder(q) != EB_OK)
            return EB_FAILED;
    }
    eb_downconverter_finish(q->converter);
    if (q->tracker)
        eb_clock_tracker_finish(q->tracker);
    return EB_OK;
}

EB_BLOCK(quadrature_demod) = {
    .name = "quadrature_demod",
    .category = "demod",
    .summary = "Takes a tone and its echoes down to complex baseband",
    .inputs = (const eb_port[]){{.name = "in", .type = EB_SAMPLES, .help = "the sampled tone"},
                                {0}},
    .outputs =
        (const eb_port[]){
            {.name = "out", .type = EB_COMPLEX, .help = "baseband, without the reference channel"},
            {.name = "events",
             .type = EB_EVENTS,
             .help = "carrier_hz, or tone_offset_hz for complex input"},
            {0},
        },
    .params =
        (const eb_param[]){
            {.name = "carrier_hz",
             .type = EB_NUMBER,
             .initial = "auto",
             .unit = "Hz",
             .min = -5e9,
             .max = 5e9,
             .help = "the tone, or for complex input its offset from DC; auto finds it"},
            {.name = "reference_channel",
             .type = EB_INTEGER,
             .initial = "0",
             .max = EB_MAX_CHANNELS,
             .help = "the channel, from 1, that carries the transmitted tone; 0 for none"},
            {.name = "track_clock",
             .type = EB_FLAG,
             .initial = "on",
             .help = "with no reference, take out the offset of a transmitter on another clock; "
                     "holds back the first 3 s"},
            {.name = "output_rate_hz",
             .type = EB_NUMBER,
             .initial = "250",
             .unit = "Hz",
             .min = 10,
             .max = 1e6,
             .help = "the least output rate; the output is flat to 0.32 of it"},
            {.name = "clip_level",
             .type = EB_NUMBER,
             .initial = "auto",
             .max = 1e12,
             .help =
                 "samples this large are clipped; 0 for never; auto is full scale for real input"},
            {.name = "wave_speed_m_s",
             .type = EB_NUMBER,
             .initial = "auto",
             .unit = "m/s",
             .min = 1,
             .max = 3e8,
             .help = "sets the wavelength; auto keeps the stream's, or takes 343 for real input"},
            {.name = "search_s",
             .type = EB_NUMBER,
             .initial = "10",
             .unit = "s",
             .min = 0.1,
             .max = 3600,
             .help = "how long to wait for a tone to begin, when carrier_hz is auto"},
            {0},
        },
    .state_size = sizeof(quadrature_demod),
    .create = create,
    .work = work,
    .flush = flush,
};
