#include "blocks/sinks/event_log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && folder[0] ? folder : "/tmp";
}

static bool fail(eb_error *error)
{
    return eb_error_set(error, EB_BAD_INPUT,
                        "cannot keep the events of a long recording in %s: %s. Set TMPDIR to a "
                        "folder with room, or use --format jsonl, which keeps none",
                        temporary_folder(), strerror(errno));
}

static bool open_file(eb_event_log *log)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/echobeat-XXXXXX", temporary_folder());
    log->file = mkostemp(path, O_CLOEXEC);
    log->has_file = log->file >= 0;
    return log->has_file && unlink(path) == 0;
}

static bool store_page(eb_event_log *log, eb_error *error)
{
    if (!log->has_file && !open_file(log))
        return fail(error);
    errno = ENOSPC; /* what a short write means */
    off_t offset = (off_t)(log->page_number * sizeof log->page);
    return pwrite(log->file, log->page, sizeof log->page, offset) == sizeof log->page ||
           fail(error);
}

static int compare_events(const void *first, const void *second)
{
    const eb_event *a = first, *b = second;
    if (a->t_s < b->t_s || a->t_s > b->t_s)
        return a->t_s < b->t_s ? -1 : 1;
    if (a->end_s < b->end_s || a->end_s > b->end_s)
        return a->end_s < b->end_s ? -1 : 1;
    return strncmp(a->label, b->label, sizeof a->label);
}

bool eb_event_log_append(eb_event_log *log, const eb_event *event, eb_error *error)
{
    if (log->count / EB_EVENT_LOG_PAGE > log->page_number) {
        if (!store_page(log, error))
            return false;
        log->page_number++;
    }
    log->out_of_order |= log->count && compare_events(&log->last, event) > 0;
    log->last = log->page[log->count++ % EB_EVENT_LOG_PAGE] = *event;
    return true;
}

bool eb_event_log_finish(eb_event_log *log, eb_error *error)
{
    if (!log->has_file) {
        if (log->out_of_order)
            qsort(log->page, log->count, sizeof *log->page, compare_events);
        return true;
    }
    if (!store_page(log, error))
        return false;
    if (log->out_of_order) {
        size_t bytes = log->count * sizeof(eb_event);
        void *events = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, log->file, 0);
        if (events == MAP_FAILED)
            return fail(error);
        qsort(events, log->count, sizeof(eb_event), compare_events);
        munmap(events, bytes);
        log->page_number++; /* the page in memory is stale */
    }
    return true;
}

const eb_event *eb_event_log_at(eb_event_log *log, size_t index, eb_error *error)
{
    if (index >= log->count)
        return NULL;
    if (index / EB_EVENT_LOG_PAGE != log->page_number) {
        log->page_number = index / EB_EVENT_LOG_PAGE;
        off_t offset = (off_t)(log->page_number * sizeof log->page);
        if (pread(log->file, log->page, sizeof log->page, offset) != sizeof log->page) {
            fail(error);
            return NULL;
        }
    }
    return &log->page[index % EB_EVENT_LOG_PAGE];
}

void eb_event_log_close(eb_event_log *log)
{
    if (log->has_file)
        close(log->file);
    log->has_file = false;
}
