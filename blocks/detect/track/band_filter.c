#include "blocks/detect/track/band_filter.h"

#include <math.h>

#include "kernels/complex_parts.h"

enum {
    FREQUENCIES = 48,
    MOST_TAPS = 2 * EB_BAND_MOST_REACH + 1
};

/* From -1 to 1 along the taps. */
static double place_of(size_t i, size_t count)
{
    return (2 * (double)i + 1) / (double)count - 1;
}

static double taper(size_t i, size_t count)
{
    double x = place_of(i, count), edge = 1 - x * x * x * x * x * x;
    return edge * edge;
}

/* Cutting a filter short lets slow movement through, and breathing is a thousand times larger than
 * what a band should hear. So tapered orthogonal polynomials are taken out of the taps. */
static void blind_to_polynomials(float *taps, size_t count, int terms)
{
    double before[MOST_TAPS] = {0}, now[MOST_TAPS], last_norm = 1;
    for (size_t i = 0; i < count; i++)
        now[i] = 1;
    for (int term = 0; term < terms; term++) {
        double passed = 0, norm = 0;
        for (size_t i = 0; i < count; i++) {
            passed += now[i] * taps[i];
            norm += now[i] * now[i] * taper(i, count);
        }
        for (size_t i = 0; i < count; i++) {
            taps[i] -= (float)(passed / norm * now[i] * taper(i, count));
            double next = place_of(i, count) * now[i] - norm / last_norm * before[i];
            before[i] = now[i];
            now[i] = next;
        }
        last_norm = norm;
    }
}

/* The sum of gains[i] * turn^i. */
static double complex sum_of_tones(const double *gains, double complex turn)
{
    double complex sum = 0;
    for (int i = FREQUENCIES; i--;)
        sum = sum * turn + gains[i];
    return sum;
}

bool eb_band_filter_init(eb_band_filter *f, eb_host *host, const eb_band *band, double signal_hz,
                         double step_hz, size_t reach)
{
    double steepness = fmax(band->order, 1);
    double spacing_hz = fmin(3 * band->centre_hz, signal_hz / 2) / FREQUENCIES, gains[FREQUENCIES];
    for (int i = 0; i < FREQUENCIES; i++) {
        double x = i * spacing_hz / band->centre_hz;
        gains[i] = pow(x, band->order) * exp(steepness * (1 - x * x) / 2) * spacing_hz / step_hz;
    }
    double dies_away_s = 0.8 * sqrt(steepness) / band->centre_hz;
    f->ahead = (size_t)fmin((double)reach, ceil(dies_away_s * step_hz));
    size_t used = 2 * f->ahead + 1;
    f->count = (used + EB_BAND_TAP_MULTIPLE - 1) / EB_BAND_TAP_MULTIPLE * EB_BAND_TAP_MULTIPLE;
    f->cosine = eb_alloc(host, f->count, sizeof *f->cosine);
    f->sine = eb_alloc(host, f->count, sizeof *f->sine);
    if (!f->cosine || !f->sine)
        return false;

    float *cosine = f->cosine + f->count - used, *sine = f->sine + f->count - used;
    for (size_t i = 0; i < used; i++) {
        /* A change belongs half a sample before the later of its two. */
        double t_s = ((double)i - (double)f->ahead) / step_hz - 0.5 / signal_hz;
        double complex tap =
            taper(i, used) * sum_of_tones(gains, cexp(2 * M_PI * I * spacing_hz * t_s));
        cosine[i] = (float)creal(tap);
        sine[i] = (float)cimag(tap);
    }
    blind_to_polynomials(cosine, used, band->blind_to);
    blind_to_polynomials(sine, used, band->blind_to);
    return true;
}
