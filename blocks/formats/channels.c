/* The names of channels, and the user's choice among them by name or number. */
#include "blocks/formats/format.h"

#include <stdlib.h>
#include <string.h>

#include "blocks/core/c_locale.h"
#include "blocks/core/name_list.h"
#include "blocks/formats/utf8.h"

void eb_set_name(eb_name name, const char *text, size_t length)
{
    size_t used = 0;
    for (size_t i = 0, size; i < length; i += size ? size : 1) {
        size = eb_utf8_length(text + i, length - i);
        bool blank = (unsigned char)text[i] <= ' ' || text[i] == 0x7f;
        if (used + size + 1 >= EB_NAME_SIZE)
            break;
        if (!size) {
            name[used++] = '?';
        } else if (!blank) {
            memcpy(name + used, text + i, size);
            used += size;
        } else if (used && name[used - 1] != ' ') {
            name[used++] = ' ';
        }
    }
    name[used && name[used - 1] == ' ' ? used - 1 : used] = '\0';
}

/* 3 for the very name, 2 in another letter case, 1 without its unit, as "i" for "I (V)". */
static int likeness(const char *name, const char *wanted)
{
    size_t length = strlen(wanted);
    if (!length || strncasecmp_l(name, wanted, length, eb_c_locale()) != 0)
        return 0;
    if (!name[length])
        return strcmp(name, wanted) == 0 ? 3 : 2;
    const char *rest = name + length + (name[length] == ' ');
    return *rest == '(' || *rest == '[';
}

size_t eb_find_channel(eb_name *names, size_t count, const char *wanted)
{
    if (wanted[0] && !wanted[strspn(wanted, "0123456789")]) {
        unsigned long long number = strtoull(wanted, NULL, 10);
        if (number >= 1 && number <= count)
            return (size_t)number - 1;
    }
    size_t found = count;
    int best = 0;
    for (size_t i = 0; names && i < count; i++) {
        if (likeness(names[i], wanted) > best) {
            best = likeness(names[i], wanted);
            found = i;
        }
    }
    return found;
}

static bool refuse_unknown(eb_recording *r, eb_name *names, size_t count, const char *wanted)
{
    eb_name_list known = {0};
    for (size_t i = 0; names && i < count && strlen(known.text) < 300; i++)
        if (names[i][0])
            eb_name_list_add(&known, names[i]);
    return eb_recording_fail(r,
                             "has no channel '%s'. --channels (channels) takes numbers from 1 to "
                             "%zu%s%s",
                             wanted, count, known.text[0] ? ", or the names " : "", known.text);
}

static bool choose_listed(eb_recording *r, eb_name *names, size_t count)
{
    const char *rest = r->options.channels;
    for (size_t used = 0; used < EB_MAX_CHANNELS; rest++) {
        /* A name may hold a comma itself, so a word that names nothing grows to the next one. */
        size_t first = strcspn(rest, ","), length = first, place;
        eb_name wanted;
        for (;; length += 1 + strcspn(rest + length + 1, ",")) {
            eb_set_name(wanted, rest, length);
            place = eb_find_channel(names, count, wanted);
            if (place < count || !rest[length] || length > EB_NAME_SIZE)
                break;
        }
        if (place == count) {
            eb_set_name(wanted, rest, first);
            return refuse_unknown(r, names, count, wanted);
        }
        for (size_t i = place + 1; names && i < count; i++)
            if (likeness(names[i], wanted) && strcmp(names[i], names[place]) == 0)
                return eb_recording_fail(r,
                                         "has two channels called '%s'. Give --channels (channels) "
                                         "the number of one, %zu or %zu",
                                         wanted, place + 1, i + 1);
        r->chosen[used++] = place;
        r->stream.channels = used;
        rest += length;
        if (!*rest)
            return true;
    }
    return eb_recording_fail(r, "cannot give more than %d channels at once", EB_MAX_CHANNELS);
}

/* A stream has little room for names, and gets all of them or none. */
static void name_stream(eb_recording *r)
{
    size_t used = 0, room = sizeof r->stream.names;
    for (size_t i = 0; i < r->stream.channels && used < room; i++)
        used += (size_t)snprintf(r->stream.names + used, room - used, "%s%s", i ? "\t" : "",
                                 r->names[i]);
    if (used >= room)
        r->stream.names[0] = '\0';
}

bool eb_choose_channels(eb_recording *r, eb_name *names, size_t count)
{
    if (count < 1 || count > EB_MAX_CHANNELS)
        return eb_recording_fail(r, "has %zu channels, but a recording may have 1 to %d", count,
                                 EB_MAX_CHANNELS);
    r->chosen = eb_recording_alloc(r, EB_MAX_CHANNELS, sizeof *r->chosen);
    if (!r->chosen)
        return false;
    r->stream.channels = count;
    for (size_t i = 0; i < count; i++)
        r->chosen[i] = i;
    if (eb_is_given(r->options.channels) && !choose_listed(r, names, count))
        return false;
    r->names = eb_recording_alloc(r, r->stream.channels, sizeof *r->names);
    if (!r->names)
        return false;
    for (size_t i = 0; i < r->stream.channels; i++) {
        if (names && names[r->chosen[i]][0])
            memcpy(r->names[i], names[r->chosen[i]], EB_NAME_SIZE);
        else
            (void)snprintf(r->names[i], EB_NAME_SIZE, "%zu", r->chosen[i] + 1);
    }
    if (names)
        name_stream(r);
    return true;
}
