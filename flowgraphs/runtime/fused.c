/* The fused scheduler: one thread, in which each block calls the next with its own buffer. */
#include "flowgraphs/runtime/graph_parts.h"

#include <math.h>
#include <stdlib.h>

#include <echobeat/node.h>

typedef struct fused_run fused_run;

typedef struct {
    fused_run *run;
    size_t index;
    eb_node *node;
    bool is_source;
} station;

struct fused_run {
    const eb_graph *graph;
    eb_graph_hooks hooks;
    const eb_error *error; /* if the run goes on with one, a source was cut short */
    station stations[];
};

/* The next edge out of a port, from the place `*next` on. */
static const eb_edge *next_edge(const station *from, size_t port, size_t *next)
{
    const eb_graph *graph = from->run->graph;
    while (*next < graph->edge_count) {
        const eb_edge *edge = &graph->edges[(*next)++];
        if (edge->from == from->index && edge->from_port == port)
            return edge;
    }
    return NULL;
}

static bool describe(void *user, size_t port, const eb_stream *stream)
{
    const station *from = user;
    size_t next = 0;
    for (const eb_edge *edge; (edge = next_edge(from, port, &next));)
        if (!eb_node_describe(from->run->stations[edge->to].node, edge->to_port, stream))
            return false;
    return true;
}

static bool deliver(void *user, size_t port, const void *items, size_t count)
{
    const station *from = user;
    size_t next = 0;
    for (const eb_edge *edge; (edge = next_edge(from, port, &next));)
        if (!eb_node_push(from->run->stations[edge->to].node, edge->to_port, items, count))
            return false;
    return true;
}

static bool end(void *user, size_t port, double end_s)
{
    const station *from = user;
    const eb_graph_hooks *hooks = &from->run->hooks;
    if (from->is_source && hooks->progress)
        hooks->progress(hooks->user, NAN, NAN);
    size_t next = 0;
    for (const eb_edge *edge; (edge = next_edge(from, port, &next));)
        if (!eb_node_end(from->run->stations[edge->to].node, edge->to_port, end_s))
            return false;
    return true;
}

static void warn(void *user, const char *message)
{
    const station *from = user;
    const fused_run *run = from->run;
    if (run->hooks.warn)
        run->hooks.warn(run->hooks.user, run->graph->vertices[from->index].label, message);
}

static bool cut_short(void *user)
{
    return ((const station *)user)->run->error->fault;
}

static bool stopping(void *user)
{
    const fused_run *run = ((const station *)user)->run;
    return cut_short(user) || (run->hooks.stopping && run->hooks.stopping(run->hooks.user));
}

static bool create_nodes(fused_run *run, eb_error *error)
{
    for (size_t i = 0; i < run->graph->vertex_count; i++) {
        const eb_vertex *vertex = &run->graph->vertices[i];
        station *here = &run->stations[i];
        eb_node_io io = {here, describe, deliver, end, warn, stopping, cut_short};
        *here = (station){.run = run,
                          .index = i,
                          .is_source = !vertex->block->inputs || !vertex->block->inputs->name};
        here->node = eb_node_create(vertex->label, vertex->settings, vertex->senders, &io, error);
        if (!here->node)
            return false;
    }
    return true;
}

/* In the order of adding, so that a missing recording is found before an output is opened. */
static bool start_nodes(fused_run *run)
{
    for (size_t i = 0; i < run->graph->vertex_count; i++)
        if (!eb_node_start(run->stations[i].node))
            return false;
    return true;
}

/* Stepping the source that is furthest behind keeps the queues of a fan-in short. */
static eb_node *next_source(const fused_run *run)
{
    eb_node *behind = NULL;
    for (size_t i = 0; i < run->graph->vertex_count; i++) {
        eb_node *node = run->stations[i].node;
        if (run->stations[i].is_source && !eb_node_finished(node) &&
            (!behind || eb_node_clock_s(node) < eb_node_clock_s(behind)))
            behind = node;
    }
    return behind;
}

static bool run_sources(fused_run *run)
{
    for (eb_node *source; (source = next_source(run));) {
        if (!eb_node_step(source) && !eb_node_finished(source))
            return false;
        if (run->hooks.progress && !eb_node_finished(source))
            run->hooks.progress(run->hooks.user, eb_node_clock_s(source),
                                eb_node_expected_s(source));
    }
    return !run->error->fault;
}

bool eb_graph_run_fused(const eb_graph *graph, const eb_graph_hooks *hooks, eb_error *error)
{
    if (!eb_graph_check(graph, error))
        return false;
    fused_run *run = calloc(1, sizeof *run + graph->vertex_count * sizeof(station));
    if (!run)
        return eb_error_set(error, EB_BAD_INPUT, "out of memory");
    run->graph = graph;
    run->error = error;
    if (hooks)
        run->hooks = *hooks;
    bool ok = create_nodes(run, error) && start_nodes(run) && run_sources(run);
    for (size_t i = 0; i < graph->vertex_count; i++)
        eb_node_destroy(run->stations[i].node);
    free(run);
    return ok;
}
