/* Displacement and baseband to the features in which a beat shows, about 50 times a second.
 *
 * `wave` features are the skin's velocity in five bands, which keep the shape of the pulse. They
 * are apart because breathing drowns each at other times. `burst` features are the logarithm of the
 * baseband's power in five bands. They show the heart's sounds even where the phase is useless, as
 * in an AC-coupled radar or with I alone. Which of them count is left to template_matcher.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <volk/volk.h>

#include "blocks/detect/track/band_filter.h"
#include "blocks/dsp/echo_inputs.h"
#include "kernels/lanes.h"

enum {
    WAVES = 5,
    BURSTS = 5,
    BURST_GROUPS = (BURSTS + EB_LANES - 1) / EB_LANES
};

/* The first wave keeps the breathing, so that beats that are in step with it can be told. */
static const eb_band wave_bands[WAVES] = {
    {1.2, 0, 0}, {2.2, 3, 2}, {4, 3, 4}, {7.2, 3, 4}, {13, 3, 4}};
static const eb_band burst_bands[BURSTS] = {
    {10, 6, 4}, {15, 6, 4}, {22, 6, 4}, {33, 6, 4}, {50, 6, 4}};

static const double FEATURE_RATE_HZ = 48, WORKING_RATE_HZ = 200; /* the least of each */
static const double REACH_S = 0.45; /* of the longest filter to each side: the block's delay */
static const double FLOOR_S = 2, TREND_S = 0.05;
static const float SILENCE = 1e-30f, LOUDEST = 1e30f;

typedef struct {
    double previous, trend;
    float *changes; /* the last `length`, twice over */
} column;

typedef struct {
    eb_echo_inputs echo;
    eb_band_filter waves[WAVES], bursts[BURSTS];
    size_t wave_count, burst_count, feature_count;
    size_t stuffing;           /* steps for each row: a slow input is filled up with zeros */
    size_t hop, reach, length; /* in steps */
    double frame_s, trend_gain;

    column *columns;
    float *marks; /* laid out like a column's changes */
    size_t oldest, until_frame;
    bool has_previous;
    eb_lanes *floors;    /* for each receiver and band, the geometric mean of the recent power */
    double floor_frames; /* that the floors are a mean of */
    float *out;
} pulse_features;

static float apply(const pulse_features *self, const column *c, const eb_band_filter *f,
                   const float *taps, size_t steps_back)
{
    const float *end =
        c->changes + self->oldest + self->length - self->reach + f->ahead - steps_back;
    float sum;
    volk_32f_x2_dot_prod_32f(&sum, end - f->count, taps, (unsigned)f->count);
    return sum;
}

static float power_at(const pulse_features *self, const column *iq, const eb_band_filter *f,
                      size_t steps_back)
{
    float power = 0;
    for (size_t part = 0; part < 2; part++) {
        float cosine = apply(self, iq + part, f, f->cosine, steps_back);
        float sine = apply(self, iq + part, f, f->sine, steps_back);
        power += cosine * cosine + sine * sine;
    }
    return power;
}

/* In a wide band the power changes faster than the frames come, so it is taken between them too. */
static float band_power(const pulse_features *self, const column *iq, size_t band)
{
    const eb_band_filter *f = &self->bursts[band];
    if (burst_bands[band].centre_hz < FEATURE_RATE_HZ / 2)
        return power_at(self, iq, f, 0);
    size_t between = self->hop / 2;
    return power_at(self, iq, f, between) +
           0.6f * (power_at(self, iq, f, 0) + power_at(self, iq, f, 2 * between));
}

/* Without the floor, the logarithm would make much of chance lulls. */
static void write_bursts(pulse_features *self, float *out, size_t receiver)
{
    const column *iq = self->columns + self->echo.displacements + 2 * receiver;
    eb_lanes *floors = self->floors + receiver * BURST_GROUPS;
    eb_lanes bursts[BURST_GROUPS] = {0};
    for (size_t band = 0; band < self->burst_count; band++)
        bursts[band / EB_LANES][band % EB_LANES] = band_power(self, iq, band);
    for (size_t g = 0; g < BURST_GROUPS; g++) {
        eb_lanes power = eb_lanes_min(bursts[g] + SILENCE, eb_lanes_of(LOUDEST));
        eb_lanes floor = eb_lanes_choose(floors[g] < 100 * SILENCE, power, floors[g]);
        eb_lanes rise = (eb_lanes_log(power) - eb_lanes_log(floor)) / (float)self->floor_frames;
        floors[g] = floor * eb_lanes_max(1 + rise, eb_lanes_of(0.1f));
        bursts[g] = eb_lanes_log(power + floors[g]);
    }
    memcpy(out, bursts, self->burst_count * sizeof *out);
}

static void emit_frame(pulse_features *self, eb_host *host)
{
    const float *marks =
        self->marks + self->oldest + self->length - 1 - self->reach - self->hop / 2;
    float mark = 0, *out = self->out;
    for (size_t i = 0; i < self->hop; i++)
        mark = marks[i] != 0 ? marks[i] : mark;
    if (mark != 0) {
        for (size_t k = 0; k < self->feature_count; k++)
            out[k] = mark;
    } else {
        for (size_t n = 0; n < self->echo.displacements; n++)
            for (size_t i = 0; i < self->wave_count; i++)
                *out++ = apply(self, self->columns + n, &self->waves[i], self->waves[i].cosine, 0);
        if (self->floor_frames * self->frame_s < FLOOR_S)
            self->floor_frames++;
        for (size_t n = 0; n < self->echo.basebands; n++, out += self->burst_count)
            write_bursts(self, out, n);
    }
    eb_emit(host, 0, self->out, 1);
}

static void store(const pulse_features *self, float *ring, float value)
{
    ring[self->oldest] = ring[self->oldest + self->length] = value;
}

static void advance(pulse_features *self, eb_host *host, float mark)
{
    store(self, self->marks, mark);
    self->oldest = self->oldest + 1 == self->length ? 0 : self->oldest + 1;
    if (!self->until_frame--) {
        emit_frame(self, host);
        self->until_frame = self->hop - 1;
    }
}

/* The filters work on changes, so that an offset costs no precision. Where there is no row, the
 * signal goes on as it was going: stopping it would be a jolt far larger than a beat. */
static void take_row(pulse_features *self, eb_host *host, const double *row, float mark)
{
    for (size_t n = 0; n < self->echo.columns; n++) {
        column *c = &self->columns[n];
        double change = row && self->has_previous ? row[n] - c->previous : c->trend;
        change = fabs(change) < LOUDEST ? change : 0;
        c->trend += self->trend_gain * (change - c->trend);
        c->previous = row ? row[n] : 0;
        store(self, c->changes, (float)change);
    }
    self->has_previous = row;
    advance(self, host, mark);
    for (size_t i = 1; i < self->stuffing; i++) {
        for (size_t n = 0; n < self->echo.columns; n++)
            store(self, self->columns[n].changes, 0);
        advance(self, host, mark);
    }
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    pulse_features *self = state;
    for (size_t next = 0; eb_echo_inputs_read(&self->echo, in, &next);)
        take_row(self, host, self->echo.mark == 0 ? self->echo.row : NULL, self->echo.mark);
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    pulse_features *self = state;
    for (size_t i = 0; i < self->reach / self->stuffing; i++)
        take_row(self, host, NULL, 0);
    return EB_OK;
}

static void name_features(eb_stream *out, const char *kind, size_t receivers, const eb_band *bands,
                          size_t count)
{
    for (size_t i = 0; i < receivers * count; i++) {
        size_t used = strlen(out->names);
        (void)snprintf(out->names + used, sizeof out->names - used, "%s%s%zu_%.0fhz",
                       used ? "\t" : "", kind, i / count + 1, bands[i % count].centre_hz);
    }
}

/* Leaves out the bands that the input's rate cannot carry. */
static size_t design(pulse_features *self, eb_host *host, eb_band_filter *filters,
                     const eb_band *bands, size_t most)
{
    double row_hz = self->echo.rate_hz;
    size_t count = 0;
    while (count < most && bands[count].centre_hz < 0.42 * row_hz &&
           eb_band_filter_init(&filters[count], host, &bands[count], row_hz,
                               row_hz * (double)self->stuffing, self->reach))
        count++;
    return count;
}

static eb_status create(void *state, eb_host *host)
{
    pulse_features *self = state;
    const eb_echo_inputs *echo = &self->echo;
    if (!eb_echo_inputs_init(&self->echo, host, WORKING_RATE_HZ))
        return EB_FAILED;
    self->stuffing = (size_t)ceil(FEATURE_RATE_HZ / echo->rate_hz);
    double step_hz = echo->rate_hz * (double)self->stuffing;
    self->hop = (size_t)fmax(1, floor(step_hz / FEATURE_RATE_HZ));
    self->frame_s = (double)self->hop / step_hz;
    self->until_frame = self->reach = (size_t)(REACH_S * echo->rate_hz) * self->stuffing;
    self->length = 2 * self->reach + EB_BAND_TAP_MULTIPLE;
    self->trend_gain = 1 - exp(-1 / (TREND_S * echo->rate_hz));

    self->wave_count = design(self, host, self->waves, wave_bands, WAVES);
    self->burst_count = design(self, host, self->bursts, burst_bands, echo->basebands ? BURSTS : 0);
    self->feature_count =
        self->wave_count * echo->displacements + self->burst_count * echo->basebands;
    self->columns = eb_alloc(host, echo->columns, sizeof *self->columns);
    self->marks = eb_alloc(host, (1 + echo->columns) * 2 * self->length, sizeof *self->marks);
    self->floors = eb_alloc(host, echo->basebands * BURST_GROUPS, sizeof *self->floors);
    self->out = eb_alloc(host, self->feature_count, sizeof *self->out);
    if (!self->columns || !self->marks || !self->floors || !self->out)
        return EB_FAILED;
    for (size_t n = 0; n < echo->columns; n++)
        self->columns[n].changes = self->marks + (1 + n) * 2 * self->length;

    eb_stream out = *eb_input(host, 0);
    out.channels = self->feature_count;
    out.rate_hz = 1 / self->frame_s;
    out.start_s = echo->start_s;
    out.unit[0] = out.names[0] = '\0';
    name_features(&out, "wave", echo->displacements, wave_bands, self->wave_count);
    name_features(&out, "burst", echo->basebands, burst_bands, self->burst_count);
    if (strlen(out.names) + 1 == sizeof out.names)
        out.names[0] = '\0';
    eb_describe(host, 0, &out);
    return EB_OK;
}

EB_BLOCK(pulse_features) = {
    .name = "pulse_features",
    .category = "detect",
    .summary = "Splits the echo into bands of velocity and of power, in which a beat may show",
    .inputs = eb_echo_ports,
    .outputs = (const eb_port[]){{.name = "features",
                                  .type = EB_REAL,
                                  .help = "up to ten for each receiver, at about 50 Hz"},
                                 {0}},
    .state_size = sizeof(pulse_features),
    .create = create,
    .work = work,
    .flush = flush,
};
