/* A thread that keeps an SDR's transmitter fed with a steady tone, faded in and out. */
#ifndef EB_SDR_TRANSMITTER_H
#define EB_SDR_TRANSMITTER_H

#include <complex.h>
#include <pthread.h>
#include <stdatomic.h>

#include <echobeat/block.h>

#include "blocks/devices/sdr_radio.h"

#define EB_SDR_FADE_S 0.05

typedef struct {
    const eb_sdr_radio *radio;
    size_t chunk_frames;
    float complex *from_zero_phase, *chunk;
    pthread_t thread;
    bool started;
    atomic_bool stopping;
    atomic_bool underflowed; /* the tone was broken off; whoever reads this clears it */
    atomic_int failure;      /* the SoapySDR error that ended the thread, or 0 */
} eb_sdr_transmitter;

/* False from either has failed the block. */
bool eb_sdr_transmitter_init(eb_sdr_transmitter *sender, eb_host *host, const eb_sdr_radio *radio);
bool eb_sdr_transmitter_start(eb_sdr_transmitter *sender, eb_host *host);

/* Waits for the fade-out. It may be called again, or on one that never started. */
void eb_sdr_transmitter_stop(eb_sdr_transmitter *sender);

#endif
