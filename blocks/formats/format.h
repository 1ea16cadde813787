/* What a file format implements, and what recording.c does for it. */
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
    bool (*read_floats)(eb_recording *recording, const float **frames, size_t *count, size_t most);

    /* Optional: once, after the last read. It may warn, or fail the recording. */
    void (*finish)(eb_recording *recording);

    void (*close)(void *state);
};

extern const eb_format eb_wav_format, eb_sigmf_format, eb_npy_format, eb_mat_format,
    eb_sound_format, eb_edf_format, eb_raw_format, eb_text_format;

/* Both put the file's name first: "has no rows". eb_recording_fail() returns false. */
bool eb_recording_fail(eb_recording *recording, const char *format, ...) EB_PRINTF(2, 3);
void eb_recording_warn(eb_recording *recording, const char *format, ...) EB_PRINTF(2, 3);

/* Zeroed memory, for the caller to free. NULL has failed the recording. */
void *eb_recording_alloc(eb_recording *recording, size_t count, size_t size);

/* Whether the user gave a text option. */
bool eb_is_given(const char *option);

/* Applies the user's list to the file's `count` channels. `names` may be NULL. */
bool eb_choose_channels(eb_recording *recording, eb_name *names, size_t count);

/* Whether a gap of this many frames may be filled: it is at most an hour, and a small file cannot
 * ask for endless work. `read_frames` is how many the file has really held so far. */
bool eb_gap_is_allowed(const eb_recording *recording, double frames, uint64_t read_frames);

/* Delivers this many lost frames after those of the present call. */
void eb_insert_gap(eb_recording *recording, uint64_t frames);

/* The same for a hole in the file's own clock. One warning sums them up, and starts with the words
 * for the first: "jumps in time at line 7". */
void eb_insert_hole(eb_recording *recording, uint64_t frames, const char *format, ...)
    EB_PRINTF(3, 4);

/* A hole before a part of the file, such as capture 2. Fails the recording if it is too long. */
bool eb_insert_pause(eb_recording *recording, double frames, uint64_t read_frames, const char *part,
                     uint64_t number);

/* Notes which channels change. */
void eb_watch_channels(eb_recording *recording, const float *frames, size_t count);

/* Warns that a file holds fewer frames than its header promises. */
void eb_warn_cut_off(eb_recording *recording, uint64_t held, uint64_t promised);

/* Turns `count` frames in `doubles` into `floats`, less any offset that would drown the signal. */
void eb_narrow(eb_recording *recording, size_t count);

/* A matrix has a row for each frame, unless its shape leaves no doubt that it is the other way. */
static inline bool eb_time_runs_along_rows(uint64_t rows, uint64_t columns)
{
    return rows && columns > rows && (rows <= 64 || columns > EB_MAX_CHANNELS);
}

/* Numbers in a frame: twice the channels if they are complex. */
static inline size_t eb_frame_width(const eb_stream *stream)
{
    return eb_item_size(stream) / sizeof(float);
}

#endif
