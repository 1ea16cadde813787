/* Chooses, a few seconds at a time, how breaths can be counted, and counts them.
 *
 * If the displacement is reliable, breath_tracker follows each rise and fall (a stroke), which
 * shows uneven breaths and apneas. If it fades or jumps but the spectrum still has a breathing
 * line, each cycle of that line's phase is a breath. Otherwise no breaths or apneas are
 * reported. */
#ifndef EB_BREATH_COUNTER_H
#define EB_BREATH_COUNTER_H

#include "blocks/vitals/breath_detector/breath_tracker.h"
#include "blocks/vitals/breath_detector/breath_window.h"

typedef enum {
    EB_COUNT_NOTHING,
    EB_COUNT_STROKES,
    EB_COUNT_CYCLES,
} eb_counting;

/* Start it zeroed, and fill in the settings, with those of the window and the tracker. */
typedef struct {
    eb_breath_window window;
    eb_breath_tracker tracker;
    double least_cutoff_hz;
    double pulse_depth; /* no pulse is deeper; infinite if the unit is unknown */

    eb_counting counting;
    double cutoff_hz, line_hz;                       /* the last window's line, or 0 */
    double usual_hz, usual_speed_power, confirmed_s; /* of the last strokes that were in rhythm */
    double phase_rad, last_cycle_s;                  /* a breath is at each whole turn */
    double outside_s;                                /* for how long the line was out of range */
    bool has_warned;
} eb_breath_counter;

/* Counts in the window's frames from `from` up to `to`. Its first frame is at `start_s`. */
void eb_breath_counter_run(eb_breath_counter *counter, double start_s, size_t from, size_t to);

#endif
