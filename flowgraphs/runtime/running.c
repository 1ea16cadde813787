/* Reaching the blocks of a graph that runs, from another thread. */
#include "flowgraphs/runtime/graph_parts.h"

#include <string.h>

void eb_graph_attach(const eb_graph *graph, eb_node *const *nodes)
{
    pthread_mutex_lock(&graph->running->lock);
    if (!graph->running->nodes)
        graph->running->nodes = nodes;
    pthread_mutex_unlock(&graph->running->lock);
}

void eb_graph_detach(const eb_graph *graph, eb_node *const *nodes)
{
    pthread_mutex_lock(&graph->running->lock);
    if (graph->running->nodes == nodes)
        graph->running->nodes = NULL;
    pthread_mutex_unlock(&graph->running->lock);
}

bool eb_graph_is_running(const eb_graph *graph)
{
    pthread_mutex_lock(&graph->running->lock);
    bool is_running = graph->running->nodes;
    pthread_mutex_unlock(&graph->running->lock);
    return is_running;
}

eb_change_outcome eb_graph_change(const eb_graph *graph, const char *assignment, double wait_s,
                                  eb_error *error)
{
    char name[EB_NAME_SIZE];
    const char *value = eb_split_assignment(name, assignment, error);
    const eb_vertex *vertex = value ? eb_graph_require(graph, assignment, error) : NULL;
    if (!vertex)
        return EB_CHANGE_REFUSED;
    eb_change_outcome outcome = EB_CHANGE_REFUSED;
    pthread_mutex_lock(&graph->running->lock);
    eb_node *const *nodes = graph->running->nodes;
    if (nodes && nodes[vertex - graph->vertices])
        outcome = eb_node_change(nodes[vertex - graph->vertices], name, value, wait_s, error);
    else
        eb_error_set(error, EB_BAD_USAGE, "it is not running");
    pthread_mutex_unlock(&graph->running->lock);
    if (outcome == EB_CHANGE_REFUSED)
        memcpy(error->block, vertex->label, sizeof vertex->label);
    return outcome;
}
