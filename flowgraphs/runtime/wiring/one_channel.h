/* What the papers' simple methods share: each works on one channel of displacement. */
#ifndef EB_ONE_CHANNEL_H
#define EB_ONE_CHANNEL_H

#include "flowgraphs/runtime/wiring/pipeline.h"

/* Adds the choice of the receiver with the strongest pulse, and returns its stream. `upright`
 * turns the pulse's steep edge up, which only a wide band keeps enough of to tell. */
static inline const char *eb_pipeline_best_channel(eb_pipeline *p, const char *pulses, bool upright)
{
    const char *scorer = eb_pipeline_add(p, "channel_scorer", pulses);
    eb_pipeline_set_seconds(p, scorer, "lookahead_s", p->lookahead_s);
    eb_graph_set(p->graph, scorer, "high_hz", "2");
    eb_graph_set(p->graph, scorer, "upright", upright ? "on" : "off");
    return "channel_scorer.out";
}

/* Finds breaths in what a method's own filter leaves of `displacement`. */
static inline void eb_pipeline_add_breaths_in(eb_pipeline *p, const char *breathing)
{
    eb_pipeline_activity(p); /* presence is judged on the whole band */
    const char *displacement = p->displacement;
    p->displacement = breathing;
    eb_pipeline_add_breaths(p);
    /* With the pulse filtered out, too little is left to tell which way is up. */
    eb_graph_set(p->graph, "breath_detector", "polarity", "positive");
    p->displacement = displacement;
    p->has_breaths = true;
}

#endif
