/* Flowgraph files, in GNU Radio Companion's format. Neither GNU Radio nor Python is needed. */
#ifndef ECHOBEAT_GRC_H
#define ECHOBEAT_GRC_H

#include <echobeat/graph.h>

#define EB_MAX_GRC_BYTES (4 << 20)

/* Adds a file's blocks and connections to a graph, which keeps any error. No code is evaluated: a
 * block or an expression that would need Python is refused by name.
 *
 * Each assignment is "variable=value" or "label.parameter=value", and replaces the file's own. */
void eb_graph_read_grc(eb_graph *graph, const char *path, const char *const *assignments,
                       size_t assignment_count);

/* The same for a file's contents. */
void eb_graph_parse_grc(eb_graph *graph, const char *text, size_t size,
                        const char *const *assignments, size_t assignment_count);

typedef struct {
    /* Companion fixes each port's type, which a source that can give either learns only as it runs.
     * This says that it will be complex, where neither its settings nor its receivers tell. */
    bool complex_source;
    bool overwrite;
} eb_grc_options;

/* Writes a graph, laid out from left to right. The file appears whole or not at all. */
bool eb_graph_write_grc(const eb_graph *graph, const char *path, eb_grc_options options,
                        eb_error *error);

#endif
