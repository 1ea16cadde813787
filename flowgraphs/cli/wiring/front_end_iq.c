/* --front-end iq: a radar module's I and Q, or an SDR's complex samples. */
#include "flowgraphs/cli/wiring/pipeline.h"

static void wire(pipeline *p)
{
    const char *combine = pipeline_add(p, "iq_combine", p->raw);
    pipeline_forward(p, "carrier", combine, "carrier_hz");
    const char *demod = pipeline_add(p, "quadrature_demod", combine);
    pipeline_forward(p, "tone-offset", demod, "carrier_hz");
    pipeline_forward(p, "reference-channel", demod, "reference_channel");
    eb_graph_connect(p->graph, "quadrature_demod.events", p->events);
    p->baseband = "quadrature_demod.out";
    pipeline_add_phase(p);
}

CLI_FRONT_END(iq) = {
    .name = "iq",
    .summary = "a radar's I and Q, I alone, or complex samples",
    .options =
        (const cli_option[]){
            {"tone-offset", "HZ",
             "for iq, the tone's distance from DC; found from the signal if absent"},
            {0},
        },
    .wire = wire,
};
