/* A list of events of any length in constant memory. All but one page of it lies in a private
 * file under TMPDIR that has no name, so nothing is left behind. Short lists need no file. */
#ifndef EB_EVENT_LOG_H
#define EB_EVENT_LOG_H

#include <echobeat/event.h>

#define EB_EVENT_LOG_PAGE 512

/* Start it zeroed. Append everything, finish it, and then read. */
typedef struct {
    size_t count;
    eb_event page[EB_EVENT_LOG_PAGE];
    size_t page_number;
    eb_event last;
    bool has_file, out_of_order;
    int file;
} eb_event_log;

bool eb_event_log_append(eb_event_log *log, const eb_event *event, eb_error *error);

/* Puts the events in order of time, so that it does not matter which sender was first. */
bool eb_event_log_finish(eb_event_log *log, eb_error *error);

/* Valid until the next call. NULL past the end, or with `error` set if the file failed. */
const eb_event *eb_event_log_at(eb_event_log *log, size_t index, eb_error *error);

void eb_event_log_close(eb_event_log *log);

#endif
