/* Flowgraph files on the command line. */
#ifndef CLI_FLOWGRAPH_H
#define CLI_FLOWGRAPH_H

#include "flowgraphs/cli/cli.h"

/* Reads a .grc file or parses a chain, and applies --set. The graph keeps any error. */
void cli_load_graph(eb_graph *graph, const cli_args *args, const char *operand);

/* Honours --save-flowgraph and --overwrite. `complex_source` is as in <echobeat/grc.h>. */
bool cli_save_flowgraph(const eb_graph *graph, const cli_args *args, bool complex_source,
                        eb_error *error);

#endif
