#include <echobeat/stream.h>

#include <echobeat/event.h>

/* Small enough that a chunk stays in the second-level cache from one block to the next. */
enum {
    CHUNK_BYTES = 256 * 1024
};

size_t eb_item_size(const eb_stream *stream)
{
    if (stream->type == EB_EVENTS)
        return sizeof(eb_event);
    return stream->channels * sizeof(float) * (stream->type == EB_COMPLEX ? 2 : 1);
}

size_t eb_max_items(const eb_stream *stream)
{
    return CHUNK_BYTES / eb_item_size(stream);
}

double eb_frame_time_s(const eb_stream *stream, uint64_t frame)
{
    return stream->start_s + (double)frame / stream->rate_hz;
}
