#include "kernels/decimate.h"

void eb_decimate(float complex *out, const float *in, const eb_decimate_taps *taps, size_t count)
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
