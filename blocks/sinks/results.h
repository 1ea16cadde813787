/* Everything that a run found: its summary, and the lists of beats, breaths, apneas and gaps. */
#ifndef EB_RESULTS_H
#define EB_RESULTS_H

#include "blocks/sinks/event_log.h"
#include "blocks/vitals/summary.h"

/* Start it zeroed. Add every event, finish it, and then read. */
typedef struct {
    eb_summary summary;
    eb_event_log beats, breaths, apneas, gaps;
} eb_results;

bool eb_results_add(eb_results *results, const eb_event *event, eb_error *error);
bool eb_results_finish(eb_results *results, eb_error *error);
void eb_results_close(eb_results *results);

/* The document of `--format json`. The caller checks the file for errors. */
bool eb_results_write_json(eb_results *results, double duration_s, FILE *file, eb_error *error);

#endif
