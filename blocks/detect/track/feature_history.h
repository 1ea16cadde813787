/* The recent frames of a feature stream, laid out for matching a template against them. */
#ifndef EB_FEATURE_HISTORY_H
#define EB_FEATURE_HISTORY_H

#include <echobeat/block.h>

#include "kernels/lanes.h"

/* Matching reads this many frames at once. It may run past the newest, and ignores those. */
#define EB_MATCH_BATCH 7

/* Frames are numbered from the start of the stream. The window of frame n, which a template is
 * laid over, runs from n - before to n + after. A row is `groups` lanes, padded with zeros. */
typedef struct {
    size_t features, groups;
    double rate_hz;
    int64_t before, after, length;
    int64_t capacity, first, end; /* frames first to end - 1 are stored */
    int64_t keep;                 /* at least this many are */
    eb_lanes *values;
    eb_lanes *means, *energies; /* of each frame's window; the energy is about the mean */
    float *activity;            /* an eb_activity, or the mark of a bad sample */
} eb_feature_history;

/* Frames from `first` up to, but not including, `end`. */
typedef struct {
    int64_t first, end;
} eb_frames;

/* False has failed the block. */
bool eb_history_init(eb_feature_history *history, eb_host *host, const eb_stream *features,
                     double keep_s);

/* Values that are not finite repeat the last frame's, and so do all if `frame` is NULL. */
void eb_history_add(eb_feature_history *history, const float *frame, float activity);

int64_t eb_history_frames_in(const eb_feature_history *history, double seconds);

/* Frames before this one can be matched: their windows and their neighbours' are complete. */
int64_t eb_history_ready(const eb_feature_history *history);

/* Not spoilt by movement or a bad sample. A clear pulse is believed even in an "empty" room. */
bool eb_history_usable(const eb_feature_history *history, int64_t frame);

/* Usable, and with too few bad samples in its window to move a beat. */
bool eb_history_clear(const eb_feature_history *history, int64_t frame);

double eb_history_usable_s(const eb_feature_history *history, eb_frames frames);
size_t eb_history_count(const eb_feature_history *history, eb_frames frames, float activity);

/* Copies one group's window at any time, by cubic interpolation, takes out its mean and returns
 * its energy. */
eb_lanes eb_history_cut(eb_lanes *window, const eb_feature_history *history, size_t group,
                        double t_s);

static inline int64_t eb_earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t eb_later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline size_t eb_history_row(const eb_feature_history *history, int64_t frame)
{
    return (size_t)(frame - history->first) * history->groups;
}

static inline float eb_history_activity(const eb_feature_history *history, int64_t frame)
{
    return history->activity[frame - history->first];
}

#endif
