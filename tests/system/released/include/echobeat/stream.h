/* What a port carries.
 *
 * A sample stream is a run of frames. A frame holds one sample of each channel, side by side, and
 * frame n belongs to the time start_s + n / rate_hz on the recording's clock.
 *
 * No frame is ever left out. A lost sample is NaN, and one spoilt by an overloaded input is
 * infinite. So the clock stays right across a gap, through any transport. A block marks the
 * outputs that such samples spoil in the same way, and recovers after them.
 */
#ifndef ECHOBEAT_STREAM_H
#define ECHOBEAT_STREAM_H

#include <stddef.h>
#include <stdint.h>

#define EB_MAX_CHANNELS 4096
#define EB_MAX_RATE_HZ 1e10

/* Bits, so that a port can accept either kind of sample. */
typedef enum {
    EB_REAL = 1,    /* float */
    EB_COMPLEX = 2, /* float complex */
    EB_SAMPLES = EB_REAL | EB_COMPLEX,
    EB_EVENTS = 4, /* eb_event */
} eb_type;

typedef struct {
    eb_type type;
    size_t channels;
    double rate_hz;
    double start_s;
    double clock_unix_s;  /* wall-clock time of t = 0 for a live source, else 0 */
    double wavelength_mm; /* of the carrier that the signal rode on, or 0 if unknown */
    char unit[16];        /* "mm", "V", or empty if arbitrary */
    char names[512];      /* channel names with tabs between, or empty */
} eb_stream;

/* Bytes in one frame, or in one event. */
size_t eb_item_size(const eb_stream *stream);

/* The most items that one call of `work` is given: the size for scratch buffers. */
size_t eb_max_items(const eb_stream *stream);

double eb_frame_time_s(const eb_stream *stream, uint64_t frame);

#endif
