/* The inside of a graph, for schedulers and for readers and writers of flowgraphs. */
#ifndef EB_GRAPH_PARTS_H
#define EB_GRAPH_PARTS_H

#include <echobeat/graph.h>
#include <echobeat/settings.h>

typedef struct {
    char label[64];
    const eb_block *block;
    eb_settings *settings;
    size_t senders[EB_MAX_PORTS]; /* connections to each input */
} eb_vertex;

typedef struct {
    size_t from, from_port;
    size_t to, to_port;
} eb_edge;

struct eb_graph {
    eb_vertex vertices[EB_MAX_BLOCKS];
    size_t vertex_count;
    eb_edge edges[EB_MAX_CONNECTIONS];
    size_t edge_count;
    eb_error error;
};

/* NULL if no block has this label. */
eb_vertex *eb_graph_find(eb_graph *graph, const char *label);

#endif
