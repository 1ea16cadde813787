/* A second look at a weak match that closely follows a clear beat.
 *
 * An early beat is small, since the heart has not filled, and its window holds the end of the beat
 * before it. Taking that beat away uncovers it, and takes away the second heart sound and the
 * dicrotic wave, which would otherwise pass for it.
 */
#ifndef EB_EARLY_BEATS_H
#define EB_EARLY_BEATS_H

#include "blocks/detect/track/beat_template.h"

typedef struct {
    double beat_s; /* the last clear beat */
    eb_lanes *window;
} eb_early_beats;

/* False has failed the block. */
bool eb_early_init(eb_early_beats *early, eb_host *host, const eb_feature_history *history);

/* Takes every match in time order, and may raise its evidence. */
void eb_early_reconsider(eb_early_beats *early, eb_candidate *match, const eb_template *template,
                         const eb_feature_history *history);

#endif
