/* The stages that front ends and methods share: phase, and presence. */
#include "flowgraphs/cli/wiring/phase.h"

#include <math.h>

#include <echobeat/settings.h>

double pipeline_lookahead_s(pipeline *p)
{
    double seconds = 0;
    if (!eb_parse_number(&seconds, p->lookahead_s) || seconds < 0 || seconds > 60)
        pipeline_refuse(p, "--lookahead must be from 0 to 60 s, not '%s'", p->lookahead_s);
    return seconds;
}

void pipeline_set_seconds(pipeline *p, const char *label, const char *parameter, double seconds)
{
    char text[32];
    (void)snprintf(text, sizeof text, "%g", round(1000 * seconds) / 1000);
    eb_graph_set(p->graph, label, parameter, text);
}

void pipeline_add_phase(pipeline *p)
{
    p->displacement = pipeline_add(p, "phase_demod", p->baseband);
    pipeline_set_seconds(p, p->displacement, "settle_s", fmax(4, pipeline_lookahead_s(p)));
}

const char *pipeline_add_on_echo(pipeline *p, const char *block_name)
{
    const char *label = pipeline_add(p, block_name, p->displacement);
    char port[96];
    (void)snprintf(port, sizeof port, "%s.baseband", label);
    if (p->baseband)
        eb_graph_connect(p->graph, p->baseband, port);
    return label;
}

const char *pipeline_activity(pipeline *p)
{
    if (!p->activity)
        p->activity = pipeline_add_on_echo(p, "presence_detector");
    return p->activity;
}
