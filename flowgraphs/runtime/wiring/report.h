#ifndef EB_REPORT_H
#define EB_REPORT_H

#include "flowgraphs/runtime/wiring/pipeline.h"

/* Does nothing without --report. */
void eb_pipeline_wire_report(eb_pipeline *p);

#endif
