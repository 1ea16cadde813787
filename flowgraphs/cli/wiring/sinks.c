/* Where a pipeline's results go. */
#include "flowgraphs/cli/wiring/pipeline.h"

const cli_option pipeline_sink_options[] = {
    {"format", "NAME", "text (default), json, jsonl (events as they come) or csv (beats)"},
    {0},
};

void pipeline_wire_sinks(pipeline *p, const char *format)
{
    if (format)
        eb_graph_set(p->graph, pipeline_add(p, "result_sink", p->events), "format", format);
}
