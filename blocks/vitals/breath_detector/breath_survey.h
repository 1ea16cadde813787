/* Whether the strokes of a window's displacement look like breathing. */
#ifndef EB_BREATH_SURVEY_H
#define EB_BREATH_SURVEY_H

#include "blocks/vitals/breath_detector/breath_window.h"

/* Above this steadiness a frame shows the line. */
#define EB_BREATH_STEADY 0.15

typedef struct {
    double shape;       /* the mean eb_stroke_shape(), or NaN */
    double imbalance;   /* between each stroke and the next: a chest falls as far as it rose */
    double speed_per_s; /* the mean within the strokes */

    /* Against the line, if one was followed. */
    double agreement; /* the share of the time with one breath to each of its cycles */
    bool has_faded;   /* somewhere the strokes stop and the line goes on */
} eb_breath_survey;

/* `least_depth` is a share of the usual depth, and `polarity` the direction of inhaling. */
eb_breath_survey eb_breath_survey_of(const eb_breath_window *window, bool has_line,
                                     double least_depth, int polarity);

#endif
