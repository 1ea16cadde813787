#include "flowgraphs/runtime/wiring/pipeline.h"

static void wire(eb_pipeline *p)
{
    const char *pulse =
        eb_pipeline_add(p, "gaussian_bandpass", p->volts ? p->volts : p->displacement);
    const char *scorer = eb_pipeline_add(p, "channel_scorer", pulse);
    if (p->volts)
        eb_graph_connect(p->graph, p->volts, "channel_scorer.volts");
    eb_pipeline_set_seconds(p, scorer, "lookahead_s", p->lookahead_s);
    eb_graph_connect(p->graph, scorer, p->events);
    eb_graph_connect(p->graph, eb_pipeline_add(p, "peak_picker", scorer), p->events);
}

EB_METHOD(muhd) = {
    .name = "muhd",
    .summary = "band-pass, best channel, highest peak in a window (Franceschini et al.)",
    .wire = wire,
};
