#include "flowgraphs/cli/wiring/pipeline.h"

void pipeline_add_breaths(pipeline *p)
{
    eb_graph_connect(p->graph, pipeline_add(p, "breath_detector", p->displacement), p->events);
}
