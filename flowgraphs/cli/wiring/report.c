/* --report: the HTML page, with the streams that it draws and the command that made it. */
#include "flowgraphs/cli/wiring/report.h"

#include <string.h>

#define COMMAND_SIZE 4000

static bool needs_quotes(const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    return !word[0] || word[strspn(word, plain)];
}

static void append(char command[COMMAND_SIZE], const char *text)
{
    strncat(command, text, COMMAND_SIZE - 1 - strlen(command));
}

/* As a shell would take it back. */
static void quote_command(char command[COMMAND_SIZE], const cli_args *args)
{
    append(command, "echobeat");
    for (int i = 1; i < args->argc; i++) {
        bool quoted = needs_quotes(args->argv[i]);
        append(command, quoted ? " '" : " ");
        for (const char *c = args->argv[i]; *c; c++)
            append(command, *c == '\'' ? "'\\''" : (char[]){*c, '\0'});
        append(command, quoted ? "'" : "");
    }
}

static void connect_if_any(pipeline *p, const char *stream, const char *port)
{
    if (stream)
        eb_graph_connect(p->graph, stream, port);
}

void pipeline_wire_report(pipeline *p)
{
    if (!cli_value(p->args, "report"))
        return;
    const char *report = pipeline_add(p, "report_sink", p->events);
    connect_if_any(p, p->displacement, "report_sink.displacement");
    connect_if_any(p, p->baseband, "report_sink.baseband");
    connect_if_any(p, p->volts, "report_sink.receivers");
    pipeline_forward(p, "report", report, "path");
    pipeline_forward(p, "overwrite", report, "overwrite");

    char command[COMMAND_SIZE] = "";
    quote_command(command, p->args);
    eb_graph_set(p->graph, report, "command", command);
    const char *source = p->args->operand_count ? p->args->operands[0] : "Live session";
    const char *slash = strrchr(source, '/');
    eb_graph_set(p->graph, report, "title",
                 strcmp(source, "-") == 0          ? "Standard input"
                 : slash && !strstr(source, "://") ? slash + 1
                                                   : source);
}
