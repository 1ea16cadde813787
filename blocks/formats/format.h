/* What a file format implements, and what recording.c and channels.c do for it. */
#ifndef EB_FORMAT_H
#define EB_FORMAT_H

#include "blocks/formats/recording.h"

struct eb_format {
    const char *kind;
    size_t state_size; /* zeroed, at recording->state */

    /* From the name and the first bytes, which it leaves in place. */
    bool (*recognizes)(eb_recording *recording);

    /* Chooses the channels, and sets what the file says of the type, rate and length. */
    bool (*open)(eb_recording *recording);

    /* Sets `ended` after the last frame. */
    size_t (*read)(eb_recording *recording, double *frames, size_t most);

    /* Optional: the same without the detour through doubles. False if these samples need it. */
    bool (*read_floats)(eb_recording *recording, const float **frames, size_t *count);

    void (*close)(void *state);
};

extern const eb_format eb_wav_format, eb_text_format;

/* Both put the file's name first: "has no rows". eb_recording_fail() returns false. */
bool eb_recording_fail(eb_recording *recording, const char *format, ...) EB_PRINTF(2, 3);
void eb_recording_warn(eb_recording *recording, const char *format, ...) EB_PRINTF(2, 3);

/* Zeroed memory, for the caller to free. NULL has failed the recording. */
void *eb_recording_alloc(eb_recording *recording, size_t count, size_t size);

/* Whether the user gave a text option. */
bool eb_is_given(const char *option);

/* Applies the user's list to the file's `count` channels. `names` may be NULL. */
bool eb_choose_channels(eb_recording *recording, eb_name *names, size_t count);

/* The place of the channel with this name or number from 1, or `count` if there is none. */
size_t eb_find_channel(eb_name *names, size_t count, const char *wanted);

/* Copies as much of a name as fits, as trimmed and valid UTF-8 without control characters. */
void eb_set_name(eb_name name, const char *text, size_t length);

/* Numbers in a frame: twice the channels if they are complex. */
static inline size_t eb_frame_width(const eb_stream *stream)
{
    return eb_item_size(stream) / sizeof(float);
}

#endif
