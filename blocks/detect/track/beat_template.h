/* A person's mean beat in every feature, and the evidence that it is present at a given time.
 *
 * A feature's evidence is the logarithm of how much of its energy the template explains, times half
 * the number of independent values in a window. That is the likelihood ratio for noise of unknown
 * level, so nothing has a weight of its own: a feature that is drowned at this moment says nothing,
 * and one that is quiet where a beat should be says no.
 */
#ifndef EB_BEAT_TEMPLATE_H
#define EB_BEAT_TEMPLATE_H

#include "blocks/detect/track/beat_path.h"
#include "blocks/detect/track/feature_history.h"

typedef struct {
    eb_lanes *shape;  /* a row for each frame of a window, with a mean of zero */
    eb_lanes *energy; /* one row: the shape's sum of squares */
    eb_lanes *weight; /* one row: half the number of independent values in a window */
    eb_lanes *trust;  /* one row: the share of the mean beat that is signal, from 0 to 1 */
    eb_rhythm rhythm;
    double typical; /* the median evidence of the beats that it was learnt from */
    double support; /* their total evidence, less their rivals' and the intervals' cost */
} eb_template;

/* False has failed the block. */
bool eb_template_init(eb_template *template, eb_host *host, const eb_feature_history *history);
void eb_template_copy(eb_template *to, const eb_template *from, const eb_feature_history *history);

/* For a window and a shape with these energies and this sum of products. */
eb_lanes eb_evidence(eb_lanes window, eb_lanes product, eb_lanes shape, eb_lanes weight);

/* Finds the peaks of the match, timed to a fraction of a frame, in seconds from frame 0. There are
 * at most half as many as frames, plus one. `products` is scratch space for EB_MATCH_BATCH + 2
 * rows. */
size_t eb_template_match(eb_candidate *found, const eb_template *template,
                         const eb_feature_history *history, eb_frames frames, eb_lanes *products);

#endif
