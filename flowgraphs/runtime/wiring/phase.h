/* Wiring that the stages after the phase share. */
#ifndef EB_PHASE_H
#define EB_PHASE_H

#include "flowgraphs/runtime/wiring/pipeline.h"

/* Adds a block that reads the displacement, and the baseband too if there is one. */
const char *eb_pipeline_add_on_echo(eb_pipeline *p, const char *block_name);

#endif
