/* The stages that front ends and methods share: phase, and presence. */
#include "flowgraphs/cli/wiring/pipeline.h"

void pipeline_add_phase(pipeline *p)
{
    p->displacement = pipeline_add(p, "phase_demod", p->baseband);
}

const char *pipeline_activity(pipeline *p)
{
    return p->activity;
}
