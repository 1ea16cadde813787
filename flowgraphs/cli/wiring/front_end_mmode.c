/* --front-end mmode: a row for each pulse echo, averaged over the depths where the heart moves. */
#include <math.h>

#include "flowgraphs/cli/wiring/phase.h"

static void wire(pipeline *p)
{
    bool raw_echoes = cli_value(p->args, "echo-rate");
    const char *rows = raw_echoes ? pipeline_add(p, "echo_envelope", p->raw) : p->raw;
    const char *window = pipeline_add(p, "depth_window", rows);
    if (raw_echoes) {
        pipeline_forward(p, "echo-rate", rows, "echo_rate_hz");
        pipeline_forward(p, "carrier", rows, "carrier_hz");
        eb_graph_connect(p->graph, "echo_envelope.phase", "depth_window.phase");
    }
    pipeline_forward(p, "depth", window, "depth_mm");
    pipeline_set_seconds(p, window, "settle_s", fmax(4, pipeline_lookahead_s(p)));
    eb_graph_connect(p->graph, "depth_window.events", p->events);
    p->displacement = "depth_window.motion";
}

CLI_FRONT_END(mmode) = {
    .name = "mmode",
    .summary = "pulse echoes from inside the chest, a row each (Shahshahani et al.)",
    .options =
        (const cli_option[]){
            {"depth", "MM", "for mmode, where the heart wall is; found from the signal if absent"},
            {"echo-rate", "HZ", "for mmode, rows are raw echoes at this rate, not envelopes"},
            {0},
        },
    .wire = wire,
};
