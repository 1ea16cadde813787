#include "flowgraphs/cli/wiring/pipeline.h"

static void wire(pipeline *p)
{
    const char *pulse = pipeline_add(p, "gaussian_bandpass", p->volts ? p->volts : p->displacement);
    const char *scorer = pipeline_add(p, "channel_scorer", pulse);
    if (p->volts)
        eb_graph_connect(p->graph, p->volts, "channel_scorer.volts");
    eb_graph_set(p->graph, scorer, "lookahead_s", p->lookahead_s);
    eb_graph_connect(p->graph, scorer, p->events);
    eb_graph_connect(p->graph, pipeline_add(p, "peak_picker", scorer), p->events);
}

CLI_METHOD(muhd) = {
    .name = "muhd",
    .summary = "band-pass, best channel, highest peak in a window (Franceschini et al.)",
    .wire = wire,
};
