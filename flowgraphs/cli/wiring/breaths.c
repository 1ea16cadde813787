/* Breaths and apneas, for every method that does not find its own. */
#include "flowgraphs/cli/wiring/pipeline.h"

void pipeline_add_breaths(pipeline *p)
{
    const char *activity = pipeline_activity(p);
    eb_graph_connect(p->graph, pipeline_add(p, "breath_detector", p->displacement), p->events);
    if (activity)
        eb_graph_connect(p->graph, activity, "breath_detector.activity");
}
