#include "blocks/wire/frame_layout.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool is_typed(eb_host *host)
{
    return eb_is_given(eb_text(host, "sample_type"));
}

bool eb_frame_layout_is_given(eb_host *host)
{
    return is_typed(host) && !isnan(eb_number(host, "rate_hz"));
}

/* A name is c for complex, the kind of number, and its bits. */
static void apply_sample_type(eb_frame_layout *layout, const char *name)
{
    layout->sent.type = name[0] == 'c' ? EB_COMPLEX : EB_REAL;
    name += name[0] == 'c';
    layout->number =
        eb_full_scale_type(name[0] == 's' ? 'i' : name[0], strtoul(name + 1, NULL, 10) / 8, false);
}

static void apply_settings(eb_frame_layout *layout, eb_host *host)
{
    if (is_typed(host))
        apply_sample_type(layout, eb_text(host, "sample_type"));
    if (!isnan(eb_number(host, "rate_hz")))
        layout->sent.rate_hz = eb_number(host, "rate_hz");
    if (!isnan(eb_number(host, "channel_count")))
        layout->sent.channels = (size_t)eb_integer(host, "channel_count");
}

/* A stock block on the way may have changed the samples and passed the old tags on. */
static bool overrule(eb_frame_layout *layout, eb_host *host, const eb_stream *described,
                     eb_error *error)
{
    const char *type = described->type == EB_REAL ? "f32" : "cf32";
    if (isnan(eb_number(host, "rate_hz")))
        return eb_error_set(error, EB_BAD_INPUT,
                            "the stream says that it has %zu channels of %s, and the settings say "
                            "otherwise. Leave out --sample-type and --channel-count (sample_type, "
                            "channel_count), or overrule it by giving --rate (rate_hz) as well",
                            described->channels, type);
    eb_warn(host, "the settings overrule the stream, which says it has %zu channels of %s at %g Hz",
            described->channels, type, described->rate_hz);
    layout->overruled = true;
    layout->sent = (eb_stream){.type = layout->sent.type,
                               .channels = layout->sent.channels,
                               .rate_hz = layout->sent.rate_hz,
                               .clock_unix_s = described->clock_unix_s};
    return true;
}

static eb_name *split_names(const eb_stream *stream, eb_host *host)
{
    eb_name *names = stream->names[0] ? eb_alloc(host, stream->channels, sizeof *names) : NULL;
    const char *rest = stream->names;
    for (size_t i = 0; names && i < stream->channels; i++) {
        size_t length = strcspn(rest, "\t");
        eb_set_name(names[i], rest, length);
        rest += length + (rest[length] != '\0');
    }
    return names;
}

/* By the rules for a recording, whose reader is borrowed for that. */
static bool choose_channels(eb_frame_layout *layout, eb_host *host, eb_error *error)
{
    eb_recording chooser = {.stream = layout->sent,
                            .options = {.channels = eb_text(host, "channels")},
                            .in = {.name = "the stream"}};
    bool ok = eb_choose_channels(&chooser, split_names(&layout->sent, host), layout->sent.channels);
    layout->chosen = chooser.stream;
    layout->places = eb_alloc(host, EB_MAX_CHANNELS, sizeof *layout->places);
    layout->all_chosen = layout->chosen.channels == layout->sent.channels;
    for (size_t i = 0; ok && layout->places && i < layout->chosen.channels; i++) {
        layout->places[i] = chooser.chosen[i];
        layout->all_chosen &= chooser.chosen[i] == i;
    }
    free(chooser.chosen);
    free(chooser.names);
    return ok || eb_error_set(error, EB_BAD_INPUT, "%s", chooser.error.message);
}

bool eb_frame_layout_settle(eb_frame_layout *layout, eb_host *host, const eb_stream *described,
                            eb_error *error)
{
    if (!described && !eb_frame_layout_is_given(host))
        return eb_error_set(error, EB_BAD_INPUT,
                            "the stream does not say what its samples are. Give --sample-type "
                            "(sample_type) and --rate (rate_hz)");
    *layout = (eb_frame_layout){.sent = described ? *described : (eb_stream){.channels = 1},
                                .number = eb_full_scale_type('f', sizeof(float), false)};
    apply_settings(layout, host);
    const eb_stream *sent = &layout->sent;
    if (described &&
        (sent->type != described->type || sent->channels != described->channels ||
         sent->rate_hz != described->rate_hz || layout->number.kind != 'f') &&
        !overrule(layout, host, described, error))
        return false;
    layout->frame_bytes = eb_frame_width(sent) * layout->number.size;
    if (!choose_channels(layout, host, error))
        return false;
    size_t most = eb_max_items(&layout->chosen), size = eb_item_size(&layout->chosen);
    layout->gathered = eb_alloc(host, most, size);
    layout->floats = eb_alloc(host, most, size);
    return (layout->places && layout->gathered && layout->floats) ||
           eb_error_set(error, EB_BAD_INPUT, "out of memory");
}

static const void *gather(const eb_frame_layout *layout, const uint8_t *bytes, size_t count)
{
    if (layout->all_chosen)
        return (uintptr_t)bytes % layout->number.size == 0
                   ? (const void *)bytes
                   : memcpy(layout->gathered, bytes, count * layout->frame_bytes);
    size_t size = layout->frame_bytes / layout->sent.channels;
    char *to = layout->gathered;
    for (size_t frame = 0; frame < count; frame++, bytes += layout->frame_bytes)
        for (size_t i = 0; i < layout->chosen.channels; i++)
            to = mempcpy(to, bytes + layout->places[i] * size, size);
    return layout->gathered;
}

const float *eb_frame_layout_unpack(const eb_frame_layout *layout, const uint8_t *bytes,
                                    size_t count)
{
    const void *numbers = gather(layout, bytes, count);
    if (layout->number.kind == 'f')
        return numbers;
    for (size_t i = 0; i < count * eb_frame_width(&layout->chosen); i++)
        layout->floats[i] =
            (float)eb_unpack(&layout->number, (const char *)numbers + i * layout->number.size);
    return layout->floats;
}
