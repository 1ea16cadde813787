/* A stretch of text. The byte at its end may be read: a line end comes sooner or later. */
#ifndef EB_SLICE_H
#define EB_SLICE_H

#include <string.h>

#include "blocks/formats/channels.h"

typedef struct {
    const char *start, *end;
} eb_slice;

static inline eb_slice eb_slice_of(const char *text)
{
    return (eb_slice){text, text + strlen(text)};
}

/* A slice as a name, for messages too. */
static inline const char *eb_slice_name(eb_name name, eb_slice text)
{
    eb_set_name(name, text.start, (size_t)(text.end - text.start));
    return name;
}

static inline const char *eb_skip_any(const char *at, const char *end, const char *set)
{
    while (at < end && *at && strchr(set, *at))
        at++;
    return at;
}

static inline const char *eb_skip_to(const char *at, const char *end, const char *set)
{
    while (at < end && !(*at && strchr(set, *at)))
        at++;
    return at;
}

/* As strcmp() does. */
static inline int eb_compare_slices(eb_slice a, eb_slice b)
{
    ptrdiff_t own = a.end - a.start, other = b.end - b.start;
    int order = memcmp(a.start, b.start, (size_t)(own < other ? own : other));
    return order ? order : (own > other) - (own < other);
}

#endif
