#include "flowgraphs/cli/cli.h"

static bool run(const cli_args *args, eb_error *error)
{
    eb_graph *graph = eb_graph_create();
    if (!graph)
        return eb_error_set(error, EB_BAD_INPUT, "out of memory");
    eb_graph_parse_chain(graph, args->operands[0]);
    for (size_t i = 0; cli_nth_value(args, "set", i); i++)
        eb_graph_assign(graph, cli_nth_value(args, "set", i));
    eb_graph_hooks hooks = cli_hooks(false);
    bool ok = cli_value(args, "fused") ? eb_graph_run_fused(graph, &hooks, error)
                                       : eb_graph_run_threaded(graph, &hooks, error);
    eb_graph_destroy(graph);
    return ok;
}

CLI_VERB(run) = {
    .name = "run",
    .operands = "GRAPH",
    .summary = "Run a chain of blocks",
    .examples =
        "  echobeat run 'simulator ! quadrature_demod ! phase_demod ! file_sink path=mm.csv'\n",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cli_option[]){
            {"set", "NAME=VALUE", "set block.parameter; may be repeated"},
            {"fused", NULL, "call the blocks directly, in one thread"},
            {0},
        },
    .run = run,
};
