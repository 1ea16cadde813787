/* --front-end xor: the voltages of XOR phase detectors, from the hardware of the MUHD paper. */
#include "flowgraphs/cli/wiring/pipeline.h"

static void wire(pipeline *p)
{
    p->volts = p->raw;
    p->displacement = pipeline_add(p, "xor_unfold", p->volts);
    pipeline_forward(p, "carrier", p->displacement, "carrier_hz");
}

CLI_FRONT_END(xor) = {
    .name = "xor",
    .summary = "0 to 5 V from an XOR gate behind each receiver",
    .wire = wire,
};
