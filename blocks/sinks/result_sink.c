/* Writes a run's results. text and json come at the end, and are the same however the senders'
 * events interleave. jsonl and csv are written as the events come. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include <echobeat/block.h>

#include "blocks/core/c_locale.h"
#include "blocks/sinks/results.h"

typedef enum {
    TEXT,
    JSON,
    JSONL,
    CSV,
} format;

typedef struct {
    format format;
    FILE *file;
    eb_results results;
} result_sink;

static eb_status send(result_sink *sink, eb_host *host)
{
    if (fflush(sink->file) != 0 || ferror(sink->file))
        return eb_fail(host, "cannot write the results: %s", strerror(errno));
    return EB_OK;
}

static eb_status create(void *state, eb_host *host)
{
    result_sink *sink = state;
    const char *path = eb_text(host, "path");
    sink->format = (format)eb_choice(host, "format");
    sink->file = strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
    if (!sink->file)
        return eb_fail(host, "cannot write %s: %s", path, strerror(errno));
    if (sink->format == CSV)
        (void)fputs("t_s,interval_ms,quality,corrected\n", sink->file);
    return EB_OK;
}

static bool write_json_line(FILE *file, const eb_event *event, eb_error *error)
{
    char text[EB_EVENT_JSON_SIZE];
    if (!eb_event_to_json(text, event, false))
        return eb_error_set(error, EB_BAD_INPUT, "out of memory");
    (void)fprintf(file, "%s\n", text);
    return true;
}

/* What was not measured is an empty cell. */
static void write_csv_row(FILE *file, const eb_event *beat)
{
    const double cells[] = {beat->t_s, beat->interval_ms, beat->quality};
    const int decimals[] = {6, 3, 3};
    locale_t locale = uselocale(eb_c_locale());
    for (size_t i = 0; i < sizeof cells / sizeof *cells; i++) {
        if (isfinite(cells[i]))
            (void)fprintf(file, "%.*f", decimals[i], cells[i]);
        (void)fputc(',', file);
    }
    uselocale(locale);
    (void)fprintf(file, "%d\n", beat->corrected);
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    result_sink *sink = state;
    const eb_event *events = in[0].items;
    eb_error error = {0};
    for (size_t i = 0; i < in[0].count && !error.fault; i++) {
        if (sink->format == TEXT)
            eb_summary_add(&sink->results.summary, &events[i]);
        else if (sink->format == JSON)
            eb_results_add(&sink->results, &events[i], &error);
        else if (sink->format == JSONL)
            write_json_line(sink->file, &events[i], &error);
        else if (events[i].type == EB_BEAT)
            write_csv_row(sink->file, &events[i]);
    }
    return error.fault ? eb_fail_with(host, &error) : send(sink, host);
}

static eb_status flush(void *state, eb_host *host)
{
    result_sink *sink = state;
    eb_event end = eb_event_at(EB_END, eb_end_s(host));
    eb_error error = {0};
    if (sink->format == TEXT)
        eb_summary_print(&sink->results.summary, end.t_s, sink->file);
    else if (sink->format == JSON && eb_results_finish(&sink->results, &error))
        eb_results_write_json(&sink->results, end.t_s, sink->file, &error);
    else if (sink->format == JSONL)
        write_json_line(sink->file, &end, &error);
    return error.fault ? eb_fail_with(host, &error) : send(sink, host);
}

static void destroy(void *state)
{
    result_sink *sink = state;
    eb_results_close(&sink->results);
    if (sink->file && sink->file != stdout)
        (void)fclose(sink->file);
}

EB_BLOCK(result_sink) = {
    .name = "result_sink",
    .category = "sinks",
    .summary = "Writes the results as a summary, JSON, JSON lines or a CSV of beats",
    .inputs = (const eb_port[]){{.name = "events",
                                 .type = EB_EVENTS,
                                 .help = "beats, breaths, gaps and measures, from any blocks"},
                                {0}},
    .params =
        (const eb_param[]){
            {.name = "format",
             .type = EB_CHOICE,
             .initial = "text",
             .choices = "text|json|jsonl|csv",
             .help = "text and json come at the end; jsonl (all events) and csv (beats) at once"},
            {.name = "path",
             .type = EB_TEXT,
             .initial = "-",
             .help = "the file to write, or - for standard output"},
            {0},
        },
    .state_size = sizeof(result_sink),
    .create = create,
    .work = work,
    .flush = flush,
    .destroy = destroy,
};
