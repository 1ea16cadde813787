/* The voltages of XOR phase detectors, as the hardware of the MUHD paper gives them. */
#include "flowgraphs/cli/wiring/pipeline.h"

static void wire(pipeline *p)
{
    p->volts = p->raw;
}

CLI_FRONT_END(xor) = {
    .name = "xor",
    .summary = "0 to 5 V from an XOR gate behind each receiver",
    .wire = wire,
};
