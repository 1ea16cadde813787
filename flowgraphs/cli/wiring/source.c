/* Where a recorded signal comes from. */
#include "flowgraphs/cli/wiring/pipeline.h"

const cli_option pipeline_source_options[] = {{0}};

const char *pipeline_add_source(pipeline *p, const char *source, const char *label)
{
    label = eb_graph_add(p->graph, "file_source", label);
    eb_graph_set(p->graph, label, "path", source);
    eb_graph_set(p->graph, label, "min_duration_s", "3");
    return label;
}
