/* Comma-separated numbers, with an optional header and time column. */
#include "blocks/formats/format.h"

#include <stdlib.h>
#include <string.h>

#include "blocks/core/c_locale.h"

typedef struct {
    size_t columns, timed;
    double cells[EB_MAX_CHANNELS + 1];
    eb_name names[EB_MAX_CHANNELS + 1];
} table;

static bool recognizes(eb_recording *r)
{
    return !memchr(r->in.data, 0, r->in.held);
}

static bool open_text(eb_recording *r)
{
    table *t = r->state;
    eb_bytes_need(&r->in, 1 << 20);
    char *at = r->in.data, *end = memchr(at, '\n', r->in.held);
    if (!end)
        return eb_recording_fail(r, "has no rows");
    bool header = !strchr("+-.0123456789", *at);
    for (; at < end && t->columns < EB_MAX_CHANNELS; at += strcspn(at, ",\n") + 1)
        eb_set_name(t->names[t->columns++], at, header ? strcspn(at, ",\n") : 0);
    eb_bytes_take(&r->in, header ? (size_t)(end + 1 - r->in.data) : 0);
    t->timed = strncasecmp(t->names[0], "time", 4) == 0;
    char *last = memrchr(r->in.data, '\n', r->in.held), *line = r->in.data;
    size_t rows = 0;
    for (at = line; t->timed && last && (at = memchr(at, '\n', (size_t)(last - at))); rows++)
        line = ++at;
    if (rows)
        r->stream.rate_hz = (double)rows / (strtod_l(line, NULL, eb_c_locale()) -
                                            strtod_l(r->in.data, NULL, eb_c_locale()));
    return eb_choose_channels(r, t->names + t->timed, t->columns - t->timed);
}

static size_t read_text(eb_recording *r, double *frames, size_t most)
{
    table *t = r->state;
    size_t count = 0;
    for (char *end; count < most && (end = memchr(r->in.data, '\n', r->in.held)); count++) {
        char *at = r->in.data;
        for (size_t i = 0; i < t->columns && at < end; i++, at++)
            t->cells[i] = strtod_l(at, &at, eb_c_locale());
        for (size_t i = 0; i < r->stream.channels; i++)
            *frames++ = t->cells[t->timed + r->chosen[i]];
        eb_bytes_take(&r->in, (size_t)(end + 1 - r->in.data));
    }
    r->ended = !count && !eb_bytes_fill(&r->in, 1 << 18) && r->in.ended;
    return count;
}

const eb_format eb_text_format = {.kind = "text",
                                  .state_size = sizeof(table),
                                  .recognizes = recognizes,
                                  .open = open_text,
                                  .read = read_text};
