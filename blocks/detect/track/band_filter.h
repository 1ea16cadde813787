/* The taps of one band, for a signal that comes as the changes between its samples. */
#ifndef EB_BAND_FILTER_H
#define EB_BAND_FILTER_H

#include <echobeat/block.h>

/* VOLK's dot products do the remainder slowly, so the taps are padded in front to a multiple. */
#define EB_BAND_TAP_MULTIPLE 16
#define EB_BAND_MOST_REACH 256

/* The gain is f^order times a Gaussian: steep toward breathing, and short in time. */
typedef struct {
    double centre_hz;
    int order;    /* 0 is a low-pass */
    int blind_to; /* polynomials with this many terms do not pass at all */
} eb_band;

typedef struct {
    float *cosine, *sine; /* two filters a quarter of a cycle apart */
    size_t count;
    size_t ahead; /* taps after the one at the output's time */
} eb_band_filter;

/* Changes come at `signal_hz`, with zeros between them if `step_hz` is higher. At most `reach`
 * taps lie to each side. False has failed the block. */
bool eb_band_filter_init(eb_band_filter *filter, eb_host *host, const eb_band *band,
                         double signal_hz, double step_hz, size_t reach);

#endif
