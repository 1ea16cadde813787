/* --front-end sonar: a continuous tone as a sound card sampled it. */
#include "flowgraphs/cli/wiring/pipeline.h"

static void wire(pipeline *p)
{
    const char *demod = pipeline_add(p, "quadrature_demod", p->raw);
    pipeline_forward(p, "carrier", demod, "carrier_hz");
    pipeline_forward(p, "reference-channel", demod, "reference_channel");
    eb_graph_connect(p->graph, "quadrature_demod.events", p->events);
    p->baseband = "quadrature_demod.out";
    pipeline_add_phase(p);
}

CLI_FRONT_END(sonar) = {
    .name = "sonar",
    .summary = "a sampled tone and its echo",
    .wire = wire,
};
