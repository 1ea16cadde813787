/* Where a pipeline's results go. */
#include "flowgraphs/cli/wiring/publish.h"
#include "flowgraphs/cli/wiring/report.h"
#include "flowgraphs/cli/wiring/saving.h"

const cli_option pipeline_sink_options[] = {
    {"format", "NAME", "text (default), json, jsonl (events as they come) or csv (beats)"},
    {"report", "FILE.html", "also write a page of charts"},
    {0},
};

void pipeline_wire_sinks(pipeline *p, const char *format)
{
    if (format)
        eb_graph_set(p->graph, pipeline_add(p, "result_sink", p->events), "format", format);
    pipeline_wire_publish(p);
    pipeline_wire_report(p);
    pipeline_wire_saving(p);
}
