#include "blocks/formats/units.h"

#include <stdio.h>
#include <string.h>

#include "blocks/formats/format.h"
#include "blocks/formats/text/lines/cells.h"

typedef struct {
    const char *spellings;
    const char *common; /* the unit that blocks use for this quantity */
    double size;        /* in that unit */
    bool is_known_to_blocks;
} unit;

static const unit units[] = {
    {"v|volt|volts", "V", 1, true},
    {"mv|millivolt|millivolts|mvolts", "V", 1e-3, false},
    {"uv|µv|μv|microvolt|microvolts", "V", 1e-6, false},
    {"nv", "V", 1e-9, false},
    {"kv", "V", 1e3, false},
    {"a|amps", "A", 1, false},
    {"ma", "A", 1e-3, false},
    {"ua|µa|μa", "A", 1e-6, false},
    {"mm", "mm", 1, true},
    {"m", "mm", 1e3, false},
    {"cm", "mm", 10, false},
    {"um|µm|μm", "mm", 1e-3, false},
    {"nm", "mm", 1e-6, false},
    {"rad", "rad", 1, true},
    {"mrad", "rad", 1e-3, false},
    {"deg", "deg", 1, true},
};

enum {
    UNIT_COUNT = sizeof units / sizeof *units
};

static const unit *find_unit(const char *text, size_t length)
{
    eb_slice word = {text, text + length};
    while (word.start < word.end && strchr(" _/,([", *word.start))
        word.start++;
    while (word.start < word.end && strchr(" )]", word.end[-1]))
        word.end--;
    for (const unit *u = units; u < units + UNIT_COUNT; u++)
        if (eb_is_one_of(word, u->spellings))
            return u;
    return NULL;
}

bool eb_is_unit(const char *text, size_t length)
{
    return find_unit(text, length);
}

const char *eb_unit_in_name(const char *name)
{
    const char *end = name + strlen(name), *start = end;
    while (start > name && !strchr(" _/([", start[-1]))
        start--;
    /* "Channel A" and "probe_m" are names, and "v (mm/s)" is no length. */
    bool bracketed = start > name && strchr("([", start[-1]);
    if (start == name ||
        (!bracketed && (strpbrk(start, ")]") || (end - start == 1 && (*start | ' ') != 'v'))) ||
        !find_unit(start, (size_t)(end - start)))
        return end;
    while (start > name && strchr(" _/([", start[-1]))
        start--;
    return start;
}

static const unit *unit_of(eb_name *stated, size_t channel)
{
    return find_unit(stated[channel], strlen(stated[channel]));
}

static bool has_rival(const unit *own, const bool is_used[UNIT_COUNT])
{
    for (const unit *u = units; own && u < units + UNIT_COUNT; u++)
        if (is_used[u - units] && u != own && strcmp(u->common, own->common) == 0)
            return true;
    return false;
}

static bool scale_channel(eb_recording *r, size_t channel, const unit *from)
{
    if (!r->scales) {
        r->scales = eb_recording_alloc(r, r->stream.channels, sizeof *r->scales);
        if (!r->scales)
            return false;
        for (size_t i = 0; i < r->stream.channels; i++)
            r->scales[i] = 1;
        eb_recording_warn(
            r,
            "has channels in different units. They are scaled to match, starting with '%s' to %s",
            r->names[channel], from->common);
    }
    r->scales[channel] = from->size;
    return true;
}

bool eb_apply_units(eb_recording *r, eb_name *stated)
{
    bool is_used[UNIT_COUNT] = {0};
    for (size_t i = 0; i < r->stream.channels; i++) {
        const unit *own = unit_of(stated, i);
        if (own)
            is_used[own - units] = true;
    }
    const char *shared = NULL;
    for (size_t i = 0; i < r->stream.channels; i++) {
        const unit *own = unit_of(stated, i);
        bool converts = own && own->size != 1 && has_rival(own, is_used);
        if (converts && !scale_channel(r, i, own))
            return false;
        const char *now = own && (converts || own->is_known_to_blocks) ? own->common : "";
        shared = !shared || strcmp(shared, now) == 0 ? now : "";
    }
    (void)snprintf(r->stream.unit, sizeof r->stream.unit, "%s", shared ? shared : "");
    return true;
}
