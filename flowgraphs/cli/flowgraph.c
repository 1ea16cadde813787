#include "flowgraphs/cli/flowgraph.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include <echobeat/grc.h>

#include "flowgraphs/runtime/graph_parts.h"

/* A chain may end in .grc too, as a parameter's value. A pipe's name has no suffix. */
static bool names_file(const char *operand)
{
    const char *suffix = strrchr(operand, '.');
    struct stat status;
    if (!strpbrk(operand, "=!") && suffix && strcasecmp(suffix, ".grc") == 0)
        return true;
    return strpbrk(operand, "./") && stat(operand, &status) == 0;
}

void cli_load_graph(eb_graph *graph, const cli_args *args, const char *operand)
{
    const char **assignments = calloc(args->options.count + 1, sizeof *assignments);
    if (!assignments) {
        eb_error_set(&graph->error, EB_BAD_INPUT, "out of memory");
        return;
    }
    size_t count = 0;
    while ((assignments[count] = cli_nth_value(args, "set", count)))
        count++;
    if (names_file(operand)) {
        eb_graph_read_grc(graph, operand, assignments, count);
    } else {
        eb_graph_parse_chain(graph, operand);
        eb_wording_add_blocks(args->options.wording, graph);
        eb_graph_assign_all(graph, assignments, count);
    }
    free(assignments);
}

bool cli_save_flowgraph(const eb_graph *graph, const cli_args *args, bool complex_source,
                        eb_error *error)
{
    const char *path = cli_value(args, "save-flowgraph");
    eb_grc_options options = {.complex_source = complex_source,
                              .overwrite = cli_value(args, "overwrite")};
    return !path || eb_graph_write_grc(graph, path, options, error);
}
