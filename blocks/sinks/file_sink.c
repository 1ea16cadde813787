/* Saves a sample stream as a recording that file_source, NumPy or a spreadsheet can open. */
#include <echobeat/block.h>

#include "blocks/formats/writer.h"

static eb_status create(void *state, eb_host *host)
{
    unsigned flags = (eb_flag(host, "overwrite") ? EB_OUTPUT_OVERWRITE : 0) |
                     (eb_flag(host, "recording") ? EB_OUTPUT_IN_PLACE : 0);
    eb_error error = {0};
    return eb_writer_open(state, eb_text(host, "path"), eb_text(host, "format"), eb_input(host, 0),
                          flags, &error)
               ? EB_OK
               : eb_fail_with(host, &error);
}

static eb_status work(void *state, eb_host *host, const eb_span *in)
{
    eb_error error = {0};
    return eb_writer_write(state, in->items, in->count, &error) ? EB_OK
                                                                : eb_fail_with(host, &error);
}

static eb_status flush(void *state, eb_host *host)
{
    eb_error error = {0};
    return eb_writer_commit(state, &error) ? EB_OK : eb_fail_with(host, &error);
}

static void destroy(void *state)
{
    eb_writer_close(state);
}

EB_BLOCK(file_sink) = {
    .name = "file_sink",
    .category = "sinks",
    .summary = "Save a signal as WAV, CSV, TSV, NumPy, SigMF or raw floats",
    .inputs = (const eb_port[]){{.name = "in", .type = EB_SAMPLES, .help = "any signal"}, {0}},
    .params =
        (const eb_param[]){
            {.name = "path", .type = EB_TEXT, .help = "the file, or - for standard output"},
            {.name = "format",
             .type = EB_CHOICE,
             .initial = "auto",
             .choices = EB_WRITER_FORMATS,
             .help = "auto goes by the suffix, and is wav on standard output"},
            {.name = "overwrite",
             .type = EB_FLAG,
             .initial = "off",
             .help = "replace a file that exists"},
            {.name = "recording",
             .type = EB_FLAG,
             .initial = "off",
             .help = "keep the file readable as it grows, instead of whole or not at all"},
            {0},
        },
    .state_size = sizeof(eb_writer),
    .create = create,
    .work = work,
    .flush = flush,
    .destroy = destroy,
};
