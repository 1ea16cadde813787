/* An optional one-channel input at a rate of its own, read at the times of a block's main input.
 * The value at a time is that of the latest frame before it, however the inputs were cut. */
#ifndef EB_SIDE_INPUT_H
#define EB_SIDE_INPUT_H

#include <echobeat/block.h>

typedef struct {
    eb_stream stream; /* with no channels if nothing is connected */
    const float *unread;
    size_t unread_count;
    uint64_t passed; /* frames that have been `value` */
    float value, early;
    bool has_early; /* a frame that came in one call but belongs to the next */
} eb_side_input;

/* False has failed the block. */
bool eb_side_input_init(eb_side_input *side, eb_host *host, size_t port, const char *name);

/* Each call of `work` opens its span, reads at rising times, and closes with the time of the main
 * frame that is still to come. */
void eb_side_input_open(eb_side_input *side, eb_span span);
void eb_side_input_close(eb_side_input *side, double next_s);

/* NaN if it is unconnected, has not begun or has ended. */
float eb_side_input_at(eb_side_input *side, double t_s);

#endif
