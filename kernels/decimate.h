/* One stage of a band-pass decimator: complex taps on interleaved real columns. */
#ifndef EB_DECIMATE_H
#define EB_DECIMATE_H

#include <stddef.h>

#include "kernels/complex_parts.h"

#define EB_DECIMATE_LANES 16

/* Each tap is stored `width` times in a row, so that taps and samples line up float for float. */
typedef struct {
    const float *re, *im;
    size_t length; /* in floats: a multiple of both `width` and EB_DECIMATE_LANES */
    size_t width;  /* floats in a frame */
    size_t step;   /* floats from one output's window to the next */
} eb_decimate_taps;

/* out[m * width + c] is the sum of in[m * step + i] * (re[i] + j im[i]) over i = c, c + width...
 * An output's bits depend neither on `count` nor on alignment. */
void eb_decimate(float complex *out, const float *in, const eb_decimate_taps *taps, size_t count);

#endif
