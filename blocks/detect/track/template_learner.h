/* Learns a template from the beats in a stretch of features, with no labels: match, pick the best
 * path, average what was picked, and again. */
#ifndef EB_TEMPLATE_LEARNER_H
#define EB_TEMPLATE_LEARNER_H

#include "blocks/detect/track/beat_template.h"

typedef struct {
    const eb_feature_history *history;
    eb_candidate *beats; /* candidates, and then the path through them */
    size_t beat_count;
    eb_lanes *products;
    eb_lanes *windows;  /* of one group of features, for each beat */
    eb_lanes *energies; /* of those windows */
    float *numbers;     /* one for each beat */
} eb_learner;

/* For stretches of up to `most_frames`. False has failed the block. */
bool eb_learner_init(eb_learner *learner, eb_host *host, const eb_feature_history *history,
                     size_t most_frames);

/* Sets the learner's beats to those that the template finds. */
void eb_learner_find(eb_learner *learner, const eb_template *template, eb_frames frames);

/* Makes the template, all but its weights, from the learner's beats moved by `shift_s`. Its support
 * is cross-validated: each beat is judged by the mean of the others. With too few beats the support
 * is 0, the rest stays as it was, and this returns false. */
bool eb_learner_average(eb_learner *learner, eb_template *template, double shift_s);

/* How much later the beat lies in `template` than in `reference`, if within `reach_s`. NaN if they
 * are not alike. */
double eb_template_lag_s(const eb_template *template, const eb_template *reference,
                         const eb_feature_history *history, double reach_s);

#endif
