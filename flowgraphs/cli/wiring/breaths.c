/* Breaths and apneas, for every method that does not find its own. */
#include "flowgraphs/cli/wiring/pipeline.h"

#include <string.h>

/* Sound's phase tells toward from away. I and Q may be swapped, and the others have no sign. */
static bool sign_is_known(const pipeline *p)
{
    const char *front_end = cli_value_or(p->args, "front-end", p->radio ? "iq" : "sonar");
    return strcmp(front_end, "sonar") == 0 || strcmp(front_end, "coded") == 0;
}

void pipeline_add_breaths(pipeline *p)
{
    const char *activity = pipeline_activity(p);
    eb_graph_connect(p->graph, pipeline_add(p, "breath_detector", p->displacement), p->events);
    if (sign_is_known(p))
        eb_graph_set(p->graph, "breath_detector", "polarity", "positive");
    if (activity)
        eb_graph_connect(p->graph, activity, "breath_detector.activity");
}
