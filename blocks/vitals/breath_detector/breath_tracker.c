#include "blocks/vitals/breath_detector/breath_tracker.h"

#include <math.h>
#include <string.h>

#include <gsl/gsl_statistics_double.h>

#include "kernels/select.h"

/* The depth is learnt from two whole breaths. To replace a known depth they must fall within a
 * shorter time, since drift can look like slow breaths, and reach a tenth of that depth, which is
 * sleep medicine's threshold for an apnea. */
#define STROKES_TO_LEARN 4
#define FIRST_LEARNING_S 30.0
#define RELEARNING_S 15.0
#define APNEA_DEPTH 0.1

/* The least depth of breathing, in rms of the ripple: what the low-pass leaves of the pulse and
 * noise is smaller. Drift can double that, so the limit is doubled once a depth is known and a
 * breath hold is the likelier cause. */
#define DEPTH_IN_RIPPLES 1.8
#define LATER_DEPTH_IN_RIPPLES 3.6
#define RMS_OVER_MEDIAN 1.48

/* Toward the sensor is taken for inhaling, unless the last strokes clearly say otherwise. */
#define CLEARLY_INVERTED (-0.04)
#define PULSE_WEIGHT 0.3
#define POLARITY_MEMORY 20

/* An apnea is reported only after this many breaths. */
#define BREATHS_BEFORE_APNEA 2

#define HANDOVER_TOLERANCE 0.3

/* Without an activity input, a longer pause is taken for an empty room. */
#define LONGEST_UNCONFIRMED_APNEA_S 120.0

static double frame_s(const eb_breath_tracker *tracker, uint64_t frame)
{
    return tracker->start_s + (double)frame * tracker->step_s;
}

/* The first frame of the last `span_s`. */
static uint64_t frame_before(const eb_breath_tracker *tracker, double span_s)
{
    double count = fmin(fmin(span_s / tracker->step_s, EB_BREATH_HISTORY), (double)tracker->frames);
    return tracker->frames - (uint64_t)fmax(count, 0);
}

static double measure_ripple(const eb_breath_tracker *tracker)
{
    float sizes[EB_BREATH_HISTORY];
    size_t count = 0;
    for (uint64_t i = frame_before(tracker, RELEARNING_S); i < tracker->frames; i++)
        sizes[count++] = fabsf(tracker->ripples[i % EB_BREATH_HISTORY]);
    return count ? RMS_OVER_MEDIAN * eb_median(sizes, count) : 0;
}

static bool step_finder(eb_stroke_finder *finder, eb_stroke *closed,
                        const eb_breath_tracker *tracker, uint64_t frame, double depth)
{
    finder->drift_per_s = eb_drift_per_s(depth, tracker->speed_per_s);
    finder->least_excess = fmax(tracker->least_depth * depth, tracker->ripple / 2);
    return eb_stroke_finder_step(finder, closed, frame_s(tracker, frame), tracker->step_s,
                                 tracker->changes[frame % EB_BREATH_HISTORY]);
}

/* The third largest of the last eight: neither a sigh nor a ripple between breaths moves it. */
static void update_depth(eb_breath_tracker *tracker, double extent)
{
    double extents[EB_BREATH_DEPTHS];
    tracker->extents[tracker->strokes++ % EB_BREATH_DEPTHS] = extent;
    memcpy(extents, tracker->extents, sizeof extents);
    tracker->depth = gsl_stats_select(extents, 1, EB_BREATH_DEPTHS, EB_BREATH_DEPTHS - 3);
}

static double ripple_step(const eb_breath_tracker *tracker, uint64_t frame)
{
    return (double)tracker->ripples[frame % EB_BREATH_HISTORY] -
           tracker->ripples[(frame - 1) % EB_BREATH_HISTORY];
}

/* Evidence of polarity from the pulse, from -1 to 1: the skewness of the ripple's steps, since a
 * pulse rises faster than it falls. The mean of its two neighbours is taken off each step, which
 * removes the harmonics of deep breathing. */
static double pulse_evidence(const eb_breath_tracker *tracker)
{
    double steps[EB_BREATH_HISTORY], sizes[EB_BREATH_HISTORY], squares = 0, cubes = 0;
    size_t count = 0;
    for (uint64_t i = frame_before(tracker, RELEARNING_S) + 2; i + 1 < tracker->frames; i++) {
        steps[count] = ripple_step(tracker, i) -
                       (ripple_step(tracker, i - 1) + ripple_step(tracker, i + 1)) / 2;
        sizes[count] = fabs(steps[count]);
        count++;
    }
    /* Beats reach the 95th percentile. Steps far above it are artefacts, and are left out. */
    double limit = count ? 1.5 * gsl_stats_select(sizes, 1, count, count * 19 / 20) : 0;
    for (size_t i = 0; i < count; i++) {
        double step = fabs(steps[i]) <= limit ? steps[i] : 0;
        squares += step * step;
        cubes += step * step * step;
    }
    return squares > 0 ? tanh(sqrt((double)count / squares) * cubes / squares) : 0;
}

/* The first strokes set the polarity. Reversing it loses an interval, so that needs POLARITY_MEMORY
 * more. */
static void weigh_polarity(eb_breath_tracker *tracker, const eb_stroke *strokes, size_t count)
{
    if (!tracker->learns_polarity)
        return;
    bool first = tracker->weighed == 0;
    double pulse = PULSE_WEIGHT * pulse_evidence(tracker);
    for (const eb_stroke *s = strokes; s + 2 < strokes + count; s++) {
        double shape =
            first && isfinite(tracker->shape_ahead) ? tracker->shape_ahead : eb_stroke_shape(s, 1);
        if (isnan(shape))
            continue;
        double evidence = shape + pulse;
        tracker->upright +=
            (evidence - tracker->upright) / fmin(++tracker->weighed, POLARITY_MEMORY);
    }
    if ((first || tracker->weighed >= POLARITY_MEMORY) &&
        (tracker->polarity > 0 ? tracker->upright < CLEARLY_INVERTED : tracker->upright > 0)) {
        tracker->polarity = -tracker->polarity;
        tracker->last_breath_s = NAN;
    }
}

/* The pause from the last closed stroke, or else from the start of the run. */
static void report_pause(eb_breath_tracker *tracker, double end_s, bool breathing_resumed)
{
    const eb_stroke *before = &tracker->last[2];
    eb_event apnea = eb_event_at(EB_APNEA, before->direction ? before->end_s : tracker->known_s);
    apnea.end_s = end_s;
    bool confirmed = tracker->knows_presence || (before->direction && breathing_resumed &&
                                                 end_s - apnea.t_s <= LONGEST_UNCONFIRMED_APNEA_S);
    if (end_s - apnea.t_s < tracker->apnea_s)
        return;
    if (confirmed && tracker->breaths >= BREATHS_BEFORE_APNEA)
        eb_emit(tracker->host, 0, &apnea, 1);
    else
        tracker->last_breath_s = NAN;
}

void eb_breath_tracker_report(eb_breath_tracker *tracker, const eb_event *breath, double least_s)
{
    eb_event reported = *breath;
    double since_s = tracker->has_reported ? breath->t_s - tracker->reported_s : INFINITY;
    if (since_s <= (isnan(breath->interval_ms) ? least_s : 0))
        return;
    if (!(fabs(reported.interval_ms / 1000 - since_s) < tracker->step_s))
        reported.interval_ms =
            fabs(since_s / tracker->handover_s - 1) < HANDOVER_TOLERANCE ? 1000 * since_s : NAN;
    tracker->handover_s = 0;
    tracker->has_reported = true;
    tracker->reported_s = breath->t_s;
    eb_emit(tracker->host, 0, &reported, 1);
}

static void close_stroke(eb_breath_tracker *tracker, eb_stroke stroke, bool turned)
{
    report_pause(tracker, stroke.start_s, true);
    memmove(tracker->last, tracker->last + 1, 2 * sizeof stroke);
    tracker->last[2] = stroke;
    update_depth(tracker, stroke.extent);
    if (tracker->last[0].direction)
        weigh_polarity(tracker, tracker->last, 3);
    if (stroke.direction == tracker->polarity && turned) {
        eb_event breath = eb_event_at(EB_BREATH, stroke.turn_s);
        breath.interval_ms = 1000 * (stroke.turn_s - tracker->last_breath_s);
        tracker->last_breath_s = stroke.turn_s;
        tracker->breaths += tracker->breaths < BREATHS_BEFORE_APNEA;
        eb_breath_tracker_report(tracker, &breath, 0);
    }
}

static void follow(eb_breath_tracker *tracker, uint64_t frame)
{
    eb_stroke closed;
    if (step_finder(&tracker->finder, &closed, tracker, frame, tracker->depth))
        close_stroke(tracker, closed, true);
}

static double range_since(const eb_breath_tracker *tracker, uint64_t first)
{
    double level = 0, lowest = 0, highest = 0;
    for (uint64_t i = first; i < tracker->frames; i++) {
        level += tracker->changes[i % EB_BREATH_HISTORY];
        lowest = fmin(lowest, level);
        highest = fmax(highest, level);
    }
    return highest - lowest;
}

/* The first strokes that breathing of this depth would show. Returns how many. */
static size_t try_depth(eb_stroke strokes[EB_BREATH_DEPTHS], const eb_breath_tracker *tracker,
                        uint64_t first, double depth)
{
    eb_stroke_finder finder = {0};
    size_t count = 0;
    for (uint64_t i = first; i < tracker->frames && count < EB_BREATH_DEPTHS; i++)
        count += step_finder(&finder, &strokes[count], tracker, i, depth);
    return count;
}

static double lower_median_extent(const eb_stroke *strokes, size_t count)
{
    double extents[EB_BREATH_DEPTHS];
    for (size_t i = 0; i < count; i++)
        extents[i] = strokes[i].extent;
    return gsl_stats_select(extents, 1, count, (count - 1) / 2);
}

/* Counting may start in a breath hold, with no depth to compare with. The window shows the breaths
 * around the hold, and what is left of the pulse is far slower than those. */
static bool is_too_slow(const eb_breath_tracker *tracker, double depth, const eb_stroke *strokes,
                        size_t count)
{
    double mean_s = 0;
    for (size_t i = 0; i < count; i++)
        mean_s += (strokes[i].end_s - strokes[i].start_s) / (double)count;
    return depth < APNEA_DEPTH * tracker->speed_per_s * mean_s;
}

/* Looks for breathing in the last `span_s`, from the deepest that would fit down to the ripple. */
static bool learn_depth(eb_breath_tracker *tracker, double span_s, size_t strokes_needed)
{
    uint64_t first = frame_before(tracker, span_s);
    double range = range_since(tracker, first);
    double least = tracker->depth > 0 ? fmax(LATER_DEPTH_IN_RIPPLES * tracker->ripple,
                                             APNEA_DEPTH * tracker->depth)
                                      : DEPTH_IN_RIPPLES * tracker->ripple;
    for (int halvings = 0; halvings < 4 && ldexp(range, -halvings) > least; halvings++) {
        eb_stroke strokes[EB_BREATH_DEPTHS];
        size_t count = try_depth(strokes, tracker, first, ldexp(range, -halvings));
        if (count < strokes_needed)
            continue;
        double depth = lower_median_extent(strokes, count);
        if (depth <= least || (!tracker->strokes && is_too_slow(tracker, depth, strokes, count)))
            return false;
        for (size_t i = 0; i < EB_BREATH_DEPTHS; i++)
            update_depth(tracker, depth);
        weigh_polarity(tracker, strokes, count);
        return true;
    }
    return false;
}

/* If a depth can be learnt from the time since the last stroke, finds that time's strokes again. */
static void learn_and_replay(eb_breath_tracker *tracker, size_t strokes_needed)
{
    const eb_stroke *current = &tracker->finder.current;
    double quiet_s = frame_s(tracker, tracker->frames) -
                     (current->direction ? current->turn_s : tracker->start_s);
    bool known = tracker->depth > 0;
    if (known && !tracker->is_in_rhythm)
        return;
    if (!learn_depth(tracker, fmin(quiet_s, known ? RELEARNING_S : FIRST_LEARNING_S),
                     strokes_needed))
        return;
    uint64_t first = frame_before(tracker, known ? fmin(quiet_s, FIRST_LEARNING_S) : quiet_s);
    if (!known)
        tracker->known_s = frame_s(tracker, first);
    tracker->finder = (eb_stroke_finder){.current = *current, .turned = true};
    for (uint64_t i = first; i < tracker->frames; i++)
        follow(tracker, i);
}

void eb_breath_tracker_step(eb_breath_tracker *tracker, double t_s, float change, float ripple)
{
    if (!tracker->frames) {
        tracker->start_s = tracker->known_s = t_s;
        tracker->last_breath_s = NAN;
    }
    uint64_t frame = tracker->frames++;
    tracker->changes[frame % EB_BREATH_HISTORY] = change;
    tracker->ripples[frame % EB_BREATH_HISTORY] = ripple;
    if (tracker->depth > 0)
        follow(tracker, frame);
    if (tracker->frames % (uint64_t)ceil(1 / tracker->step_s) == 0) {
        tracker->ripple = measure_ripple(tracker);
        learn_and_replay(tracker, STROKES_TO_LEARN);
    }
}

void eb_breath_tracker_end_run(eb_breath_tracker *tracker)
{
    if (!tracker->frames)
        return;
    if (tracker->depth == 0)
        learn_and_replay(tracker, STROKES_TO_LEARN - 1);
    double end_s = frame_s(tracker, tracker->frames);
    const eb_stroke *current = &tracker->finder.current;
    if (current->direction)
        close_stroke(tracker, *current, tracker->finder.turned);
    if (tracker->depth > 0)
        report_pause(tracker, end_s, false);
    tracker->frames = 0;
    tracker->finder = (eb_stroke_finder){0};
    memset(tracker->last, 0, sizeof tracker->last);
}

void eb_breath_tracker_forget(eb_breath_tracker *tracker)
{
    tracker->depth = tracker->upright = tracker->weighed = 0;
    tracker->breaths = 0;
}
