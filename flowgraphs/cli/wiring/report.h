#ifndef CLI_REPORT_H
#define CLI_REPORT_H

#include "flowgraphs/cli/wiring/pipeline.h"

/* Does nothing without --report. */
void pipeline_wire_report(pipeline *p);

#endif
