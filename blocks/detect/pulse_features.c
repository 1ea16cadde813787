/* Displacement and baseband to the features in which a beat shows, about 50 times a second.
 *
 * `wave` features are the skin's velocity in four bands, which keep the shape of the pulse. They
 * are apart because breathing drowns each at other times. `burst` features are the logarithm of the
 * baseband's power in five bands. They show the heart's sounds even where the phase is useless, as
 * in an AC-coupled radar or with I alone. Which of them count is left to template_matcher.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <volk/volk.h>

#include "blocks/detect/echo_inputs.h"
#include "kernels/complex_parts.h"

enum {
    WAVES = 5,
    BURSTS = 5,
    TAP_MULTIPLE = 16 /* VOLK's dot products do the remainder slowly */
};

static const double FEATURE_RATE_HZ = 50, WORKING_RATE_HZ = 200;
#define REACH_S 0.45 /* of the longest filter to each side: the block's delay */
#define FLOOR_S 2

/* A band's gain is f^order times a Gaussian: steep toward breathing, and short in time. */
typedef struct {
    double centre_hz, order;
} band;

/* The taps for the cosine and sine parts of a band. */
typedef struct {
    float *cosine, *sine;
    size_t count, skip; /* `skip` samples of the history come before the first tap */
} filter;

typedef struct {
    eb_echo_inputs echo;
    filter waves[WAVES], bursts[BURSTS];
    size_t wave_count, burst_count, feature_count;
    size_t stuffing; /* steps for each row: a slow input is filled up with zeros */
    size_t hop;      /* steps for each frame of features */

    size_t reach, length; /* in steps */
    float *history;       /* for each column the last `length` changes, twice over */
    float *marks;
    size_t place, until_frame;
    uint64_t steps;
    double *previous;
    bool has_previous;

    float *floors, floor_gain;
    float *out;
} pulse_features;

/* The band's analytic impulse response, by summing over frequency. */
static double complex impulse(band b, double top_hz, double t_s, const double *gains, int points)
{
    (void)b;
    double complex turn = cexp(2 * M_PI * I * top_hz / points * t_s), sum = 0;
    for (int i = points; i--;)
        sum = sum * turn + gains[i];
    return sum * top_hz / points;
}

static double taper(size_t i, size_t count)
{
    double x = (2 * (double)i + 1) / (double)count - 1, edge = 1 - x * x * x * x * x * x;
    return edge * edge;
}

/* Cutting a filter short lets slow movement through, and breathing is a thousand times larger than
 * what the band should hear. So tapered polynomials are taken out of the taps until none passes. */
static void ignore_polynomials(float *taps, size_t count, int degree)
{
    double before[1000] = {0}, now[1000], last_norm = 1;
    for (size_t i = 0; i < count; i++)
        now[i] = 1;
    for (int order = 0; order <= degree; order++) {
        double passed = 0, norm = 0;
        for (size_t i = 0; i < count; i++) {
            passed += now[i] * taps[i];
            norm += now[i] * now[i] * taper(i, count);
        }
        for (size_t i = 0; i < count; i++) {
            taps[i] -= (float)(passed / norm * now[i] * taper(i, count));
            double next =
                ((2 * (double)i + 1) / (double)count - 1) * now[i] - norm / last_norm * before[i];
            before[i] = now[i];
            now[i] = next;
        }
        last_norm = norm;
    }
}

static bool design(pulse_features *self, eb_host *host, filter *f, band b)
{
    enum {
        POINTS = 48
    };
    double row_hz = self->echo.rate_hz, step_hz = row_hz * (double)self->stuffing;
    double top_hz = fmin(3 * b.centre_hz, row_hz / 2), gains[POINTS];
    for (int i = 0; i < POINTS; i++) {
        double x = top_hz * i / POINTS / b.centre_hz;
        gains[i] = pow(x, b.order) * exp(fmax(b.order, 1) * (1 - x * x) / 2);
    }
    double half =
        fmin((double)self->reach, ceil(0.8 * sqrt(fmax(b.order, 1)) / b.centre_hz * step_hz));
    size_t used = 2 * (size_t)half + 1;
    f->count = (used + TAP_MULTIPLE - 1) / TAP_MULTIPLE * TAP_MULTIPLE;
    f->skip = self->length - 1 - self->reach + (size_t)half + 1 - f->count;
    f->cosine = eb_alloc(host, f->count, sizeof *f->cosine);
    f->sine = eb_alloc(host, f->count, sizeof *f->sine);
    if (!f->cosine || !f->sine)
        return false;
    float *cosine = f->cosine + f->count - used, *sine = f->sine + f->count - used;
    for (size_t i = 0; i < used; i++) {
        /* A change between two rows belongs half a row before the later one. */
        double t_s = ((double)i - half) / step_hz - 0.5 / row_hz;
        double complex value = taper(i, used) * impulse(b, top_hz, t_s, gains, POINTS) / step_hz;
        cosine[i] = (float)creal(value);
        sine[i] = (float)cimag(value);
    }
    int degree = b.order == 0 ? -1 : f < self->bursts ? (b.centre_hz < 3 ? 1 : 3) : 3;
    ignore_polynomials(cosine, used, degree);
    ignore_polynomials(sine, used, degree);
    return true;
}

static float apply(const pulse_features *self, size_t column, const filter *f, const float *taps,
                   size_t back)
{
    float sum;
    const float *oldest = self->history + column * 2 * self->length + self->place;
    volk_32f_x2_dot_prod_32f(&sum, oldest + f->skip - back, taps, (unsigned)f->count);
    return sum;
}

/* The floor follows the usual power. Without it the logarithm would make much of chance lulls. */
static float burst(pulse_features *self, size_t receiver, size_t index)
{
    const filter *f = &self->bursts[index];
    float power = 1e-30f;
    for (size_t back = 0; back < (index >= 3 ? self->hop : 1); back += 2)
        for (size_t part = 0; part < 2; part++) {
            size_t column = self->echo.displacements + 2 * receiver + part;
            float cosine = apply(self, column, f, f->cosine, back),
                  sine = apply(self, column, f, f->sine, back);
            power += (cosine * cosine + sine * sine) * (back == 2 ? 1 : 0.62);
        }
    power = power < 1e30f ? power : 1e30f;
    float *floor = &self->floors[receiver * BURSTS + index];
    if (*floor < 1e-25f)
        *floor = power;
    *floor *= powf(
        power * (float)1 / *floor,
        fmaxf(self->floor_gain, (float)self->hop / (float)(self->steps - self->reach + self->hop)));
    float v = logf(power + *floor), *m = floor + BURSTS * self->echo.basebands;
    if (0.1) {
        if (*m == 0)
            *m = v;
        *m += 0.1 * (v - *m);
        v -= *m;
    }
    return v;
}

static void emit_frame(pulse_features *self, eb_host *host)
{
    float mark = 0;
    size_t first = self->place + self->length - 1 - self->reach - self->hop / 2;
    for (size_t i = 0; i < self->hop; i++)
        if (self->marks[first + i] != 0)
            mark = self->marks[first + i];
    float *out = self->out;
    if (mark != 0) {
        for (size_t k = 0; k < self->feature_count; k++)
            out[k] = mark;
    } else {
        for (size_t column = 0; column < self->echo.displacements; column++)
            for (size_t i = 0; i < self->wave_count; i++)
                *out++ = apply(self, column, &self->waves[i], self->waves[i].cosine, 0);
        for (size_t receiver = 0; receiver < self->echo.basebands; receiver++)
            for (size_t i = 0; i < self->burst_count; i++)
                *out++ = burst(self, receiver, i);
    }
    eb_emit(host, 0, self->out, 1);
}

/* Filters work on changes, so that no offset costs precision and none is a step after a gap. */
static void step(pulse_features *self, eb_host *host, const double *row, float mark)
{
    size_t place = self->place, length = self->length;
    for (size_t column = 0; column < self->echo.columns; column++) {
        double change = row ? row[column] - self->previous[column] : 0;
        float *history = self->history + column * 2 * length;
        history[place] = history[place + length] = fabs(change) < 1e30 ? (float)change : 0;
    }
    self->marks[place] = self->marks[place + length] = mark;
    self->place = place + 1 == length ? 0 : place + 1;
    self->steps++;
    if (!self->until_frame--) {
        emit_frame(self, host);
        self->until_frame = self->hop - 1;
    }
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    pulse_features *self = state;
    const eb_echo_inputs *echo = &self->echo;
    for (size_t next = 0; eb_echo_inputs_read(&self->echo, in, &next);) {
        bool good = echo->mark == 0;
        step(self, host, good && self->has_previous ? echo->row : NULL, echo->mark);
        for (size_t i = 1; i < self->stuffing; i++)
            step(self, host, NULL, echo->mark);
        for (size_t column = 0; column < echo->columns; column++)
            self->previous[column] = echo->row[column];
        self->has_previous = good;
    }
    return EB_OK;
}

static eb_status flush(void *state, eb_host *host)
{
    pulse_features *self = state;
    for (size_t i = 0; i < self->reach; i++)
        step(self, host, NULL, 0);
    return EB_OK;
}

static void name_features(eb_stream *out, const char *kind, size_t receivers, const band *bands,
                          size_t count)
{
    for (size_t i = 0; i < receivers * count; i++) {
        size_t used = strlen(out->names);
        (void)snprintf(out->names + used, sizeof out->names - used, "%s%s%zu_%.0fhz",
                       used ? "\t" : "", kind, i / count + 1, bands[i % count].centre_hz);
    }
}

static eb_status create(void *state, eb_host *host)
{
    band waves[WAVES], bursts[BURSTS];
    for (int i = 0; i < WAVES; i++)
        waves[i] = (band){2.2 * pow(13 / 2.2, (i - 1) / (WAVES - 2.0)), 3};
    waves[0] = (band){1.2, 0};
    for (int i = 0; i < BURSTS; i++)
        bursts[i] = (band){8 * pow(55.0 / 8, i / (BURSTS - 1.0)), 6 * pow(1, i)};
    pulse_features *self = state;
    const eb_echo_inputs *echo = &self->echo;
    if (!eb_echo_inputs_init(&self->echo, host, WORKING_RATE_HZ))
        return EB_FAILED;
    self->stuffing = (size_t)ceil(0.96 * FEATURE_RATE_HZ / echo->rate_hz);
    double step_hz = echo->rate_hz * (double)self->stuffing;
    self->hop = (size_t)fmax(1, floor(step_hz / (0.96 * FEATURE_RATE_HZ)));
    self->until_frame = self->reach = (size_t)(REACH_S * step_hz);
    self->length = 2 * self->reach + TAP_MULTIPLE;
    self->floor_gain = (float)((double)self->hop / step_hz / FLOOR_S);

    double highest_hz = 0.42 * echo->rate_hz;
    for (size_t i = 0; i < WAVES && waves[i].centre_hz < highest_hz; i++)
        if (!design(self, host, &self->waves[self->wave_count++], waves[i]))
            return EB_FAILED;
    for (size_t i = 0; i < BURSTS && echo->basebands && bursts[i].centre_hz < highest_hz; i++)
        if (!design(self, host, &self->bursts[self->burst_count++], bursts[i]))
            return EB_FAILED;
    self->feature_count =
        self->wave_count * echo->displacements + self->burst_count * echo->basebands;
    self->history = eb_alloc(host, echo->columns * 2 * self->length, sizeof *self->history);
    self->marks = eb_alloc(host, 2 * self->length, sizeof *self->marks);
    self->previous = eb_alloc(host, echo->columns, sizeof *self->previous);
    self->floors = eb_alloc(host, 2 * BURSTS * echo->basebands, sizeof *self->floors);
    self->out = eb_alloc(host, self->feature_count, sizeof *self->out);
    if (!self->history || !self->marks || !self->previous || !self->floors || !self->out)
        return EB_FAILED;

    eb_stream out = *eb_input(host, 0);
    out.channels = self->feature_count;
    out.rate_hz = step_hz / (double)self->hop;
    out.start_s = echo->start_s;
    out.unit[0] = out.names[0] = '\0';
    name_features(&out, "wave", echo->displacements, waves, self->wave_count);
    name_features(&out, "burst", echo->basebands, bursts, self->burst_count);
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
                                  .help = "up to nine for each receiver, at about 50 Hz"},
                                 {0}},
    .state_size = sizeof(pulse_features),
    .create = create,
    .work = work,
    .flush = flush,
};
