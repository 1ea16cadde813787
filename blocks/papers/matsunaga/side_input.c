#include "blocks/papers/matsunaga/side_input.h"

#include <math.h>

/* The host may hold back a frame that is within rounding of the main input's time. */
static const double ROUNDING_FRAMES = 0.01;

bool eb_side_input_init(eb_side_input *side, eb_host *host, size_t port, const char *name)
{
    const eb_stream *stream = eb_input(host, port);
    *side = (eb_side_input){.stream = stream ? *stream : (eb_stream){.rate_hz = 1}, .value = NAN};
    if (side->stream.channels > 1)
        eb_refuse(host, "`%s` takes one channel, not %zu", name, side->stream.channels);
    return side->stream.channels <= 1;
}

void eb_side_input_open(eb_side_input *side, eb_span span)
{
    side->unread = span.items;
    side->unread_count = span.count;
}

float eb_side_input_at(eb_side_input *side, double t_s)
{
    double due = (t_s - side->stream.start_s) * side->stream.rate_hz - ROUNDING_FRAMES;
    for (; (double)side->passed < due && (side->has_early || side->unread_count); side->passed++) {
        side->value = side->has_early ? side->early : *side->unread++;
        side->unread_count -= !side->has_early;
        side->has_early = false;
    }
    return (double)side->passed + 1 < due ? NAN : side->value;
}

void eb_side_input_close(eb_side_input *side, double next_s)
{
    eb_side_input_at(side, next_s);
    if (!side->unread_count)
        return;
    side->passed += side->has_early + side->unread_count - 1;
    side->early = side->unread[side->unread_count - 1];
    side->has_early = true;
    side->unread_count = 0;
}
