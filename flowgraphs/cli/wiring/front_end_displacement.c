/* --front-end displacement: the skin's movement as it is, or as a network analyser's phase. */
#include "flowgraphs/cli/wiring/pipeline.h"

static void wire(pipeline *p)
{
    p->displacement = p->raw;
    if (cli_value(p->args, "phase-unit")) {
        p->displacement = pipeline_add(p, "phase_unwrap", p->raw);
        pipeline_forward(p, "phase-unit", p->displacement, "unit");
        pipeline_forward(p, "carrier", p->displacement, "carrier_hz");
    } else if (cli_value(p->args, "carrier")) {
        pipeline_refuse(p, "--carrier scales a phase to mm. Give --phase-unit deg or rad with it, "
                           "or leave it out if the signal is displacement already");
    }
}

CLI_FRONT_END(displacement) = {
    .name = "displacement",
    .summary = "movement in any unit, or with --phase-unit a wrapped phase",
    .options =
        (const cli_option[]){
            {"phase-unit", "UNIT",
             "for displacement: it is a phase in deg or rad; --carrier scales it to mm"},
            {0},
        },
    .wire = wire,
};
