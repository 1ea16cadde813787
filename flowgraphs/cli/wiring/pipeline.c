/* The order of a pipeline, and the choice of its stages by name. */
#include "flowgraphs/cli/wiring/pipeline.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "blocks/core/error_list.h"
#include "blocks/core/name_list.h"
#include "flowgraphs/cli/flowgraph.h"
#include "flowgraphs/cli/wiring/publish.h"
#include "flowgraphs/cli/wiring/saving.h"
#include "flowgraphs/runtime/graph_parts.h"

#define ENTRY(name) extern CLI_FRONT_END(name);
#include "CLI_FRONT_END.list"
#undef ENTRY
#define ENTRY(name) extern CLI_METHOD(name);
#include "CLI_METHOD.list"
#undef ENTRY

#define ENTRY(name) &cli_##name##_front_end,
static const pipeline_stage *const front_ends[] = {
#include "CLI_FRONT_END.list"
    NULL};
#undef ENTRY

#define ENTRY(name) &cli_##name##_method,
static const pipeline_stage *const methods[] = {
#include "CLI_METHOD.list"
    NULL};

static const cli_option shared_options[] = {
    {"front-end", "NAME", "what the signal is (see below)"},
    {"method", "NAME", "how to find the beats (see below); default track"},
    {"rate", "HZ", "sample rate; for mmode, rows a second"},
    {"carrier", "HZ", "for sonar, found from the signal if absent; for iq, sets the scale in mm"},
    {"channels", "LIST", "channels by name or by number from 1; for iq, one means I only"},
    {"reference-channel", "N", "the channel that carries the transmitted signal"},
    {"duration", "S", "stop after this much signal"},
    {"lookahead", "S", "how long a beat may wait for later signal; default 10, or 1.5 live"},
    {"set", "BLOCK.NAME=VALUE", "set any parameter of any block; may be repeated"},
    {"save-flowgraph", "FILE.grc", "also write the chosen graph, for `run` and Companion"},
    {0},
};

size_t pipeline_options(const cli_option **lists)
{
    size_t count = 0;
    lists[count++] = shared_options;
    for (const pipeline_stage *const *stage = front_ends; *stage; stage++)
        lists[count++] = (*stage)->options;
    for (const pipeline_stage *const *stage = methods; *stage; stage++)
        lists[count++] = (*stage)->options;
    lists[count++] = pipeline_source_options;
    lists[count++] = pipeline_sink_options;
    lists[count++] = pipeline_saving_options;
    lists[count++] = pipeline_publish_options;
    return count;
}

static void print_stages(const char *title, const pipeline_stage *const *stages)
{
    printf("\n%s:\n", title);
    for (; *stages; stages++)
        printf("  %-13s %s\n", (*stages)->name, (*stages)->summary);
}

void pipeline_print_stages(void)
{
    print_stages("Front ends", front_ends);
    print_stages("Methods", methods);
}

void pipeline_refuse(pipeline *p, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    eb_error_set_list(&p->graph->error, EB_BAD_USAGE, format, arguments);
    va_end(arguments);
}

const char *pipeline_add(pipeline *p, const char *block_name, const char *from)
{
    const char *label = eb_graph_add(p->graph, block_name, NULL);
    if (from)
        eb_graph_connect(p->graph, from, label);
    return label;
}

void pipeline_forward(pipeline *p, const char *option, const char *label, const char *parameter)
{
    cli_forward(p->graph, p->args, option, label, parameter);
}

bool pipeline_open(pipeline *p, const cli_args *args, bool live, eb_error *error)
{
    *p = (pipeline){.graph = eb_graph_create(),
                    .args = args,
                    .live = live,
                    .lookahead_s = cli_value_or(args, "lookahead", live ? "1.5" : "10")};
    if (!p->graph)
        return eb_error_set(error, EB_BAD_INPUT, "out of memory");
    double lookahead_s;
    if (!eb_parse_number(&lookahead_s, p->lookahead_s) || lookahead_s < 0)
        pipeline_refuse(p, "--lookahead must be a time in seconds, not '%s'", p->lookahead_s);
    return true;
}

static bool reads_option(const pipeline_stage *stage, const char *name)
{
    for (const cli_option *option = stage->options; option && option->name; option++)
        if (strcmp(option->name, name) == 0)
            return true;
    return false;
}

/* Another stage's option would be ignored, and the user would think that it had been obeyed. */
static void refuse_stray_options(pipeline *p, const pipeline_stage *const *stages,
                                 const pipeline_stage *chosen, const char *kind)
{
    for (size_t i = 0; i < p->args->given_count; i++) {
        const char *name = p->args->given[i].name;
        for (const pipeline_stage *const *other = stages; *other; other++)
            if (reads_option(*other, name) && !reads_option(chosen, name))
                pipeline_refuse(p, "--%s is for --%s %s, and this is %s", name, kind,
                                (*other)->name, chosen->name);
    }
}

static void wire_stage(pipeline *p, const pipeline_stage *const *stages, const char *kind,
                       const char *otherwise)
{
    const char *name = cli_value_or(p->args, kind, otherwise);
    eb_name_list known = {0};
    for (const pipeline_stage *const *stage = stages; *stage && !p->graph->error.fault; stage++) {
        const pipeline_stage *chosen = *stage;
        if (strcmp(chosen->name, name) == 0) {
            refuse_stray_options(p, stages, chosen, kind);
            chosen->wire(p);
            return;
        }
        eb_name_list_add(&known, (*stage)->name);
    }
    pipeline_refuse(p, "--%s must be one of %s, not '%s'", kind, known.text, name);
}

void pipeline_wire_stages(pipeline *p, const char *default_front_end)
{
    p->events = pipeline_add(p, "vital_rates", NULL);
    wire_stage(p, front_ends, "front-end", default_front_end);
    wire_stage(p, methods, "method", "track");
    if (!p->has_breaths && p->displacement)
        pipeline_add_breaths(p);
}

/* Lines that come during the run would meet the progress line on a terminal, through a pipe too. */
static bool may_show_progress(const pipeline *p)
{
    const char *format = cli_value_or(p->args, "format", "text");
    struct stat out;
    return !p->live && ((strcmp(format, "jsonl") != 0 && strcmp(format, "csv") != 0) ||
                        (fstat(STDOUT_FILENO, &out) == 0 && S_ISREG(out.st_mode)));
}

bool pipeline_run(pipeline *p, eb_error *error)
{
    cli_apply_settings(p->graph, p->args);
    eb_graph_hooks hooks = cli_hooks(may_show_progress(p));
    bool ok = cli_save_flowgraph(p->graph, p->args, p->radio, error) &&
              eb_graph_run_fused(p->graph, &hooks, error);
    eb_graph_destroy(p->graph);
    return ok;
}
