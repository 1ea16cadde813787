/* Wiring that the stages after the phase share. */
#ifndef CLI_PHASE_H
#define CLI_PHASE_H

#include "flowgraphs/cli/wiring/pipeline.h"

/* --lookahead as a number, for stages that divide it among their blocks. */
double pipeline_lookahead_s(pipeline *p);

void pipeline_set_seconds(pipeline *p, const char *label, const char *parameter, double seconds);

/* Adds a block that reads the displacement, and the baseband too if there is one. */
const char *pipeline_add_on_echo(pipeline *p, const char *block_name);

#endif
