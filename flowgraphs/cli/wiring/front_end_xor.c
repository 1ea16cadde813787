/* --front-end xor: the voltages of XOR phase detectors, from the hardware of the MUHD paper.
 * With --reference-channel the source holds sampled tones, and the gates are done in software. */
#include "flowgraphs/cli/wiring/pipeline.h"

static void wire(pipeline *p)
{
    p->volts = p->raw;
    if (cli_value(p->args, "reference-channel")) {
        const char *gates = pipeline_add(p, "xor_demod", p->raw);
        pipeline_forward(p, "reference-channel", gates, "reference_channel");
        pipeline_forward(p, "carrier", gates, "carrier_hz");
        eb_graph_connect(p->graph, "xor_demod.events", p->events);
        p->volts = "xor_demod.out";
    }
    p->displacement = pipeline_add(p, "xor_unfold", p->volts);
    pipeline_forward(p, "carrier", p->displacement, "carrier_hz");
}

CLI_FRONT_END(xor) = {
    .name = "xor",
    .summary = "0 to 5 V from XOR gates; with --reference-channel, tones to gate in software",
    .wire = wire,
};
