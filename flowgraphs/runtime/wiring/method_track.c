/* --method track: features, a template of the person's own beat, and the best path through it. */
#include <math.h>

#include "flowgraphs/runtime/wiring/phase.h"

/* What the features' filters and the template's window wait, whatever the settings. */
static const double FEATURES_S = 0.45, MATCHER_S = 0.6;

static void wire(eb_pipeline *p)
{
    double lookahead_s = fmin(p->lookahead_s, p->settling_s);
    double spare_s = fmax(0, lookahead_s - FEATURES_S - MATCHER_S);
    double tracker_s = fmin(spare_s, 2); /* rhythm says little beyond two or three beats */

    const char *matcher =
        eb_pipeline_add(p, "template_matcher", eb_pipeline_add_on_echo(p, "pulse_features"));
    eb_graph_connect(p->graph, eb_pipeline_activity(p), "template_matcher.activity");
    eb_pipeline_set_seconds(p, matcher, "lookahead_s", MATCHER_S + spare_s - tracker_s);
    eb_pipeline_set_seconds(p, matcher, "settle_s", fmin(fmax(7, 3 * lookahead_s), 120));

    const char *tracker = eb_pipeline_add(p, "beat_tracker", matcher);
    eb_pipeline_set_seconds(p, tracker, "lookahead_s", tracker_s);
    eb_graph_connect(p->graph, tracker, p->events);
}

EB_METHOD(track) = {
    .name = "track",
    .summary = "learns the person's own beat and follows it; says when it cannot see",
    .patient_lookahead_s = 120,
    .wire = wire,
};
