/* Keeps a good template as the signal goes on, and knows when there is none.
 *
 * A template is used only if it predicts beats that it was not made from far better than chance.
 * It is refreshed as beats come, challenged now and then by a search from nothing so that a bad
 * start does not last, and replaced as soon as it stops matching.
 */
#ifndef EB_TEMPLATE_KEEPER_H
#define EB_TEMPLATE_KEEPER_H

#include "blocks/detect/track/template_search.h"

#define EB_REVIEW_S 1.0

typedef struct {
    eb_template learnt;
    bool locked;        /* `learnt` can be believed */
    int64_t valid_from; /* the first frame that it holds for */
    bool changed;       /* any of the above; the user clears this and the next */
    bool unlike;        /* it may time another part of the beat than the one before */

    const eb_feature_history *history;
    eb_learner learner;
    eb_search search;
    eb_template found, anchor;
    double least_support;
    int64_t memory, seen_until, looked_until;
    int64_t next_refresh, next_search, next_challenge;
    eb_rhythm searched_rhythm; /* as it was at the last search */
} eb_template_keeper;

/* False has failed the block. */
bool eb_keeper_init(eb_template_keeper *keeper, eb_host *host, const eb_feature_history *history,
                    double memory_s, double least_support);

/* Call it every EB_REVIEW_S. Beats before frame `reported` are out and cannot be taken back. */
void eb_keeper_review(eb_template_keeper *keeper, int64_t reported);

/* The same at the end of the signal, when nothing can be put off. */
void eb_keeper_conclude(eb_template_keeper *keeper, int64_t reported);

#endif
