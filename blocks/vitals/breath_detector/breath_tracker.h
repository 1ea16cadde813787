/* Breaths and apneas in one slow signal of any gain and polarity.
 *
 * * Strokes are measured against the person's own depth of breathing. That is learned from the
 * first few strokes, which are then processed again, and learned afresh if breathing goes on much
 * shallower. It never sinks to the size of the pulse, so a held breath stays a pause. */
#ifndef EB_BREATH_TRACKER_H
#define EB_BREATH_TRACKER_H

#include <echobeat/block.h>

#include "blocks/vitals/breath_detector/breath_strokes.h"

#define EB_BREATH_HISTORY 1024
#define EB_BREATH_DEPTHS 8

/* Start it zeroed, and fill in the settings. Events go to the host's output 0. */
typedef struct {
    eb_host *host;
    double step_s;
    double apnea_s;
    double least_depth; /* of a breath, as a share of the usual depth */
    bool knows_presence;
    bool learns_polarity;
    int polarity; /* the direction of inhaling */

    /* What the owner sees in a window around the present, and keeps up to date. */
    double speed_per_s; /* the usual one within a stroke */
    double shape_ahead; /* the mean eb_stroke_shape(), or NaN */
    bool is_in_rhythm;  /* just now, by the spectrum: shallow strokes are then breaths, not sway */

    /* The person. */
    double extents[EB_BREATH_DEPTHS]; /* of the last strokes */
    uint64_t strokes;
    unsigned breaths;        /* counted up to the few that establish breathing */
    double depth;            /* 0 until it is learned */
    double upright, weighed; /* the mean evidence that rising is inhaling, and its count */

    bool has_reported;
    double reported_s;
    double handover_s; /* the interval to expect, if the way of counting has just changed; else 0 */

    /* The run: a stretch of signal without a gap. */
    uint64_t frames;
    double start_s, ripple, last_breath_s;
    double known_s; /* from when on strokes have been looked for */
    float changes[EB_BREATH_HISTORY], ripples[EB_BREATH_HISTORY];
    eb_stroke_finder finder;
    eb_stroke last[3]; /* closed strokes, oldest first */
} eb_breath_tracker;

/* `change` is that of the smoothed signal since the last frame. `ripple` is what smoothing took
 * away: the pulse, and noise. */
void eb_breath_tracker_step(eb_breath_tracker *tracker, double t_s, float change, float ripple);

/* Emits a breath that was found some other way, unless it follows the last within `least_s`. */
void eb_breath_tracker_report(eb_breath_tracker *tracker, const eb_event *breath, double least_s);

/* At a gap or the end. No interval or apnea reaches past it. */
void eb_breath_tracker_end_run(eb_breath_tracker *tracker);

/* Between runs, when the person has gone or the scale may have changed. */
void eb_breath_tracker_forget(eb_breath_tracker *tracker);

#endif
