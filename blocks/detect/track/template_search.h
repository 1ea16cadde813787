/* Finds a first template where nothing is known, by learning from several guesses. */
#ifndef EB_TEMPLATE_SEARCH_H
#define EB_TEMPLATE_SEARCH_H

#include "blocks/detect/track/template_learner.h"

typedef struct {
    eb_learner *learner;
    eb_template trial;
    eb_lanes *levelled; /* the stretch's features, each scaled to a variance of 1 at every time */
    eb_lanes *by_lag;   /* their autocorrelations */
    float *series;      /* a number for each frame */
    size_t lags;
    double too_slow_support; /* of the best rhythm that is slower than any heart */
} eb_search;

/* For stretches of up to `most_frames`. False has failed the block. */
bool eb_search_init(eb_search *search, eb_host *host, eb_learner *learner, size_t most_frames);

/* Gives the template with the most support, which is 0 if there is none, and leaves its beats in
 * the learner. */
void eb_search_run(eb_search *search, eb_template *best, eb_frames frames);

#endif
