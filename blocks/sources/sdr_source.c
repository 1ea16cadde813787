/* A software radio, through SoapySDR. It tunes beside the carrier, so that the echo is a tone clear
 * of the DC spike, and it transmits only when told to. */
#include <math.h>

#include <volk/volk.h>

#include "blocks/core/wave_speeds.h"
#include "blocks/devices/live_stream.h"
#include "blocks/devices/sdr_transmitter.h"
#include "kernels/complex_parts.h"
#include "kernels/kernels.h"

enum {
    TIMEOUT_US = 100000,
    MOST_EMPTY_READS = 50,
};

static const double dc_memory_s = 1;
static const float clip_level = 0.99F; /* 8-bit converters stop just short of 1 */

typedef struct {
    eb_sdr_radio radio;
    eb_sdr_transmitter sender;
    eb_live_stream live;
    float complex *buffer;
    size_t buffer_frames;
    bool started;
    const eb_kernels *kernels;
    double complex dc;
    double dc_frames;

    bool broken; /* the driver has flagged a loss since the last samples */
    unsigned empty_reads;
    double read_s;     /* when the last samples came */
    bool has_time;     /* whether they had a timestamp */
    long long time_ns; /* which was this */
    size_t count;
} sdr_source;

static eb_status create(void *state, eb_host *host)
{
    sdr_source *self = state;
    eb_sdr_wish wish = {.device = eb_text(host, "device"),
                        .carrier_hz = eb_number(host, "carrier_hz"),
                        .rate_hz = eb_number(host, "rate_hz"),
                        .offset_hz = eb_number(host, "offset_hz"),
                        .gain_db = eb_number(host, "gain_db"),
                        .antenna = eb_text(host, "antenna"),
                        .transmit = eb_flag(host, "transmit"),
                        .transmit_gain_db = eb_number(host, "transmit_gain_db"),
                        .transmit_antenna = eb_text(host, "transmit_antenna")};
    if (fabs(wish.offset_hz) < 1e3 || fabs(wish.offset_hz) > 0.4 * wish.rate_hz)
        return eb_refuse(host,
                         "--tone-offset (offset_hz) must be from 1000 to %g Hz either side of the "
                         "centre at this rate, not %g",
                         0.4 * wish.rate_hz, wish.offset_hz);
    eb_error error = {0};
    if (!eb_sdr_radio_open(&self->radio, &wish, &error))
        return eb_fail_with(host, &error);

    /* The wavelength is the centre's, as for a SigMF file: the tone's differs by next to nothing.
     */
    eb_live_plan plan = {.stream = {.type = EB_COMPLEX,
                                    .channels = 1,
                                    .rate_hz = self->radio.rate_hz,
                                    .wavelength_mm = EB_LIGHT_MM_S / self->radio.centre_hz},
                         .tone_hz = self->radio.offset_hz,
                         .warm_up_s = EB_SDR_FADE_S + 0.25,
                         .settle_s = 0.2,
                         .cure = "close busy programs or lower --rate (rate_hz)"};
    if (wish.transmit) /* another transmitter's tone may lie anywhere, and is searched for */
        plan.unheard_cure = "Check the antennas and their ports, or raise --transmit-gain "
                            "(transmit_gain_db) or --gain (gain_db)";
    self->kernels = eb_best_kernels();
    self->buffer_frames = eb_max_items(&plan.stream);
    self->buffer = eb_alloc(host, self->buffer_frames, sizeof *self->buffer);
    eb_limit_duration(host, eb_number(host, "duration_s"));
    bool ok = self->buffer && eb_live_init(&self->live, host, &plan) &&
              (!wish.transmit || eb_sdr_transmitter_init(&self->sender, host, &self->radio));
    return ok ? EB_OK : EB_FAILED;
}

/* Not in `create`, since the host may take its time before the first call. */
static bool start(sdr_source *self, eb_host *host)
{
    self->started = true;
    int status = SoapySDRDevice_activateStream(self->radio.device, self->radio.receiver, 0, 0, 0);
    if (status != 0) {
        eb_fail(host, "the SDR cannot start to receive: %s", SoapySDR_errToStr(status));
        return false;
    }
    return !self->radio.transmitter || eb_sdr_transmitter_start(&self->sender, host);
}

/* The frames missing before a timestamp, or NaN if the timestamps cannot tell. */
static double missing_frames(const sdr_source *self, long long time_ns, double now_s)
{
    long long elapsed_ns;
    if (!self->has_time || __builtin_sub_overflow(time_ns, self->time_ns, &elapsed_ns))
        return NAN;
    const double most_buffered_s = 10;
    double elapsed_s = 1e-9 * (double)elapsed_ns;
    bool was_reset = elapsed_s < 0 || elapsed_s > now_s - self->read_s + most_buffered_s;
    return was_reset ? NAN : round(elapsed_s * self->radio.rate_hz) - (double)self->count;
}

static void mark_clipping(float complex *frames, size_t count)
{
    for (size_t n = 0; n < count; n++)
        if (fabsf(crealf(frames[n])) >= clip_level || fabsf(cimagf(frames[n])) >= clip_level)
            frames[n] = CMPLXF(INFINITY, INFINITY);
}

/* The spike can be far stronger than the echo, and would then be taken for the tone. */
static void clean(sdr_source *self, size_t count)
{
    if (self->kernels->all_below((const float *)self->buffer, clip_level, 2 * count)) {
        float complex sum;
        volk_32fc_accumulator_s32fc(&sum, self->buffer, count);
        self->dc_frames = fmin(self->dc_frames, dc_memory_s * self->radio.rate_hz) + (double)count;
        self->dc += (sum - (double)count * self->dc) / self->dc_frames;
    } else {
        mark_clipping(self->buffer, count);
    }
    float complex dc = self->dc;
    for (size_t n = 0; n < count; n++)
        self->buffer[n] -= dc;
}

static void take(sdr_source *self, size_t count, int flags, long long time_ns)
{
    double now_s = eb_monotonic_s();
    bool has_time = flags & SOAPY_SDR_HAS_TIME;
    double missing = has_time ? missing_frames(self, time_ns, now_s) : NAN;
    /* A driver that does not count its dropped buffers shows none missing after an overflow. */
    if (missing > 1)
        eb_live_skip(&self->live, (uint64_t)missing);
    else if (self->broken)
        eb_live_interrupt(&self->live);
    if (atomic_exchange(&self->sender.underflowed, false))
        eb_live_skip(&self->live, 0);
    clean(self, count);
    eb_live_push(&self->live, self->buffer, count, now_s);

    self->broken = flags & SOAPY_SDR_END_ABRUPT; /* an overflow follows these samples */
    self->empty_reads = 0;
    self->read_s = now_s;
    self->has_time = has_time;
    self->time_ns = time_ns;
    self->count = count;
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    (void)in;
    sdr_source *self = state;
    if (!self->started && !start(self, host))
        return EB_FAILED;
    if (self->sender.failure) {
        eb_fail(host, "the SDR has stopped transmitting (%s). Check its cable and power",
                SoapySDR_errToStr(self->sender.failure));
        return EB_CUT_SHORT;
    }
    void *buffers[] = {self->buffer};
    int flags = 0;
    long long time_ns = 0;
    int result = SoapySDRDevice_readStream(self->radio.device, self->radio.receiver, buffers,
                                           self->buffer_frames, &flags, &time_ns, TIMEOUT_US);
    if (result > 0) {
        take(self, (size_t)result, flags, time_ns);
        return EB_OK;
    }
    bool loses = result == SOAPY_SDR_OVERFLOW || result == SOAPY_SDR_CORRUPTION;
    self->broken |= loses;
    /* A time-out loses nothing. Some drivers return from one at once, so the clock is read too. */
    if (self->empty_reads++ == 0)
        self->read_s = eb_monotonic_s();
    bool patient = self->empty_reads < MOST_EMPTY_READS ||
                   eb_monotonic_s() - self->read_s < 1e-6 * TIMEOUT_US * MOST_EMPTY_READS;
    if (patient && (loses || result == 0 || result == SOAPY_SDR_TIMEOUT))
        return EB_OK;
    eb_fail(host, "the SDR has vanished or stopped (%s). Check its cable and power",
            SoapySDR_errToStr(result ? result : SOAPY_SDR_TIMEOUT));
    return EB_CUT_SHORT;
}

static eb_status flush(void *state, eb_host *host)
{
    (void)host;
    eb_sdr_transmitter_stop(&((sdr_source *)state)->sender);
    return EB_OK;
}

static void destroy(void *state)
{
    sdr_source *self = state;
    eb_sdr_transmitter_stop(&self->sender);
    eb_sdr_radio_close(&self->radio);
}

// clang-format off
EB_BLOCK(sdr_source) = {
    .name = "sdr_source",
    .category = "sources",
    .summary = "Receives a radio carrier with a SoapySDR device, and sends it if told to",
    .outputs = (const eb_port[]){
        {.name = "out", .type = EB_COMPLEX,
         .help = "I and Q less their DC, with the tone at offset_hz; lost samples are NaN"},
        {0}},
    .params = (const eb_param[]){
        {.name = "device", .type = EB_TEXT, .help = "SoapySDR's arguments, such as driver=lime"},
        {.name = "carrier_hz", .type = EB_NUMBER, .unit = "Hz", .min = 1e6, .max = 1e12,
         .help = "the radio frequency of the tone"},
        {.name = "rate_hz", .type = EB_NUMBER, .initial = "1M", .unit = "Hz",
         .min = 1e5, .max = 1e8, .help = "sample rate"},
        {.name = "offset_hz", .type = EB_NUMBER, .initial = "100k", .unit = "Hz",
         .min = -4e7, .max = 4e7, .help = "how far above the DC spike the tone lies"},
        {.name = "gain_db", .type = EB_NUMBER, .initial = "auto", .unit = "dB",
         .min = -200, .max = 200, .help = "always fixed; auto is the middle of the device's range"},
        {.name = "antenna", .type = EB_TEXT, .initial = "",
         .help = "the receiving port; empty leaves the device's choice"},
        {.name = "transmit", .type = EB_FLAG, .initial = "off",
         .help = "send the tone. Transmitting radio is regulated"},
        {.name = "transmit_gain_db", .type = EB_NUMBER, .initial = "auto", .unit = "dB",
         .min = -200, .max = 200, .help = "auto is the least that the device has"},
        {.name = "transmit_antenna", .type = EB_TEXT, .initial = "",
         .help = "the sending port; empty leaves the device's choice"},
        {.name = "duration_s", .type = EB_NUMBER, .initial = "auto", .unit = "s",
         .min = 0, .max = 1e9, .help = "stop after this long; auto never stops"},
        {0}},
    .state_size = sizeof(sdr_source),
    .create = create,
    .work = work,
    .flush = flush,
    .destroy = destroy,
};
// clang-format on
