/* Chains such as "simulator ! quadrature_demod". They are parsed and checked, never run. */
#include <stdlib.h>
#include <string.h>

#include <echobeat/graph.h>

#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *chain = strndup((const char *)data, size);
    eb_graph *graph = eb_graph_create();
    eb_error error = {0};
    if (!chain || !graph)
        abort();
    eb_graph_parse_chain(graph, chain);
    if (!eb_graph_check(graph, &error) && !error.message[0])
        abort();
    eb_graph_destroy(graph);
    free(chain);
    return 0;
}
