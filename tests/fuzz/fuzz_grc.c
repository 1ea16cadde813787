/* The .grc reader, and the writer on whatever the reader accepts. No graph is run. */
#include "tests/fuzz/fuzz.h"

#include <stdlib.h>

#include <echobeat/grc.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    eb_graph *graph = eb_graph_create();
    if (!graph)
        abort();
    const char *const assignments[] = {"seconds=3"};
    eb_graph_parse_grc(graph, (const char *)data, size, assignments, size % 2);
    eb_error error = {0};
    if (eb_graph_check(graph, &error))
        eb_graph_write_grc(graph, "/dev/null", (eb_grc_options){.overwrite = true}, &error);
    else if (!error.message[0])
        abort();
    eb_graph_destroy(graph);
    return 0;
}
