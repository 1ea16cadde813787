/* Reads a recording in any format, as frames of the chosen channels. */
#ifndef EB_RECORDING_H
#define EB_RECORDING_H

#include <limits.h>

#include <echobeat/stream.h>

#include "blocks/formats/byte_input.h"
#include "blocks/formats/channels.h"

#define EB_UNKNOWN_LENGTH UINT64_MAX

/* What the user says about a file. Text that is NULL or "auto" leaves it to the file. */
typedef struct {
    const char *path; /* - for standard input */
    double rate_hz;   /* NaN leaves it to the file */
    const char *channels;
    const char *sample_type;
    size_t channel_count; /* of bare samples; 0 is 1 */
    const char *time_column;
    const char *time_unit;
    const char *decimal_mark;
    const char *encoding;
    const char *member;        /* which of an archive's recordings */
    unsigned baud;             /* of a serial port; 0 keeps its speed */
    bool strict;               /* a bad line of text is a fault, not a lost sample */
    bool keeps_empty_channels; /* else empty and constant columns are left out, unless asked for */
    void *user;
    void (*warn)(void *user, const char *message);
    bool (*stopping)(void *user);
} eb_read_options;

typedef struct eb_format eb_format;

/* Whether a channel has changed so far. */
typedef struct {
    float value;
    bool is_known, varies;
} eb_level;

/* Start it zeroed, and do not move it. */
typedef struct {
    eb_stream stream; /* its rate is NaN if neither the file nor the user gives one */
    const char *kind; /* such as "WAV" */
    eb_name *names;   /* of the chosen channels */
    uint64_t length;  /* in frames, or EB_UNKNOWN_LENGTH */
    bool length_is_exact;
    bool is_audio;
    uint64_t frames_ahead; /* that were taken in while opening it */
    uint64_t delivered;    /* frames so far */
    double carrier_hz;     /* or 0 if the file does not say */
    bool ended;            /* at the end, or at a fault */
    eb_error error;

    /* For the formats. */
    eb_read_options options;
    char pair_path[PATH_MAX]; /* the metadata, where NAME.sigmf stands for a pair */
    eb_bytes in;
    const eb_format *format;
    void *state;
    size_t *chosen;        /* for each channel, its place among the file's */
    const char *rate_hint; /* another way to give a missing rate, or NULL */
    uint64_t missing;      /* lost frames to deliver before the format is asked for more */
    uint64_t total_missing;
    struct {
        uint64_t count, frames;
        char first[128]; /* such as "pauses before capture 2" */
    } holes;
    double *scales; /* for each channel, or NULL */
    eb_level *levels;
    double *doubles, *offsets;
    float *floats;
    bool precision_was_lost, is_finished;
} eb_recording;

/* Close it whether or not it opened. */
bool eb_recording_open(eb_recording *recording, const eb_read_options *options);
void eb_recording_close(eb_recording *recording);

/* Each gives the next frames, valid until the next call: at most eb_max_items(), and none if a pipe
 * is silent. A complex sample is two numbers. Use only one of the two on a recording. */
size_t eb_recording_read_doubles(eb_recording *recording, const double **frames);
size_t eb_recording_read(eb_recording *recording, const float **frames);

/* Warns of what was lost or left out. The end of a recording does so itself: call it to stop early.
 */
void eb_recording_finish(eb_recording *recording);

/* Whether a path ends in a suffix such as ".wav", in any letter case. */
bool eb_has_suffix(const char *path, const char *suffix);

#endif
