/* The kernels one float at a time: what each vector version must agree with. */
#include "kernels/kernels.h"

#include <math.h>

static bool all_below(const float *in, float limit, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!(fabsf(in[i]) < limit))
            return false;
    return true;
}

static void decimate(float complex *out, const float *in, const eb_decimate_taps *taps,
                     size_t count)
{
    for (size_t m = 0; m < count; m++, in += taps->step)
        for (size_t column = 0; column < taps->width; column++) {
            float re = 0, im = 0;
            for (size_t i = column; i < taps->length; i += taps->width) {
                re += in[i] * taps->re[i];
                im += in[i] * taps->im[i];
            }
            *out++ = CMPLXF(re, im);
        }
}

/* When the sign changes, from -1/2 at one sample to 1/2 at the next; 1/2 too if it does not. */
static float crossing(float from, float to, float bend)
{
    if ((from < 0) == (to < 0))
        return 0.5F;
    float p = fabsf(from), q = fabsf(to);
    return (1 + bend) / 2 * (p - q) / (p + q + bend * fabsf(p - q));
}

static void xor_duty(float *out, const float *a, const float *b, size_t width, float bend,
                     size_t count)
{
    for (size_t i = 0; i < count; i++) {
        float between =
            fabsf(crossing(a[i], a[i + width], bend) - crossing(b[i], b[i + width], bend));
        out[i] = (a[i] < 0) == (b[i] < 0) ? between : 1 - between;
    }
}

static void correlate(float *out, const float *in, const float *taps, size_t length, size_t count)
{
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < length; k++)
            out[i] += in[i + k] * taps[k];
}

static float transition(float *out, size_t stride, const float *const *in, const float *matrix,
                        const float *gain, size_t size)
{
    float total = 0;
    for (size_t r = 0; r < size; r++)
        for (size_t i = 0; i < EB_RUN; i++) {
            float sum = 0;
            for (size_t c = 0; c < size; c++)
                sum += matrix[r * size + c] * in[c][i];
            total += out[r * stride + i] = gain[i] * sum;
        }
    return total;
}

static void moments(float *sums, const float *a, size_t stride, const float *const *b, size_t size)
{
    for (size_t i = 0; i < EB_RUN; i++) {
        sums[i] = sums[EB_RUN + i] = 0;
        for (size_t c = 0; c < size; c++) {
            sums[i] += a[c * stride + i] * b[c][i];
            sums[EB_RUN + i] += (float)c * a[c * stride + i] * b[c][i];
        }
    }
}

const eb_kernels eb_plain_kernels = {"plain",   all_below,  decimate, xor_duty,
                                     correlate, transition, moments};
