/* Building a graph, and checking it. */
#include "flowgraphs/runtime/graph_parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <echobeat/registry.h>

#include "blocks/core/name_list.h"

eb_graph *eb_graph_create(void)
{
    eb_graph *graph = calloc(1, sizeof *graph);
    eb_running *running = calloc(1, sizeof *running);
    if (!graph || !running) {
        free(graph);
        free(running);
        return NULL;
    }
    pthread_mutex_init(&running->lock, NULL);
    graph->running = running;
    return graph;
}

void eb_graph_destroy(eb_graph *graph)
{
    if (!graph)
        return;
    for (size_t i = 0; i < graph->vertex_count; i++)
        eb_settings_destroy(graph->vertices[i].settings);
    pthread_mutex_destroy(&graph->running->lock);
    free(graph->running);
    free(graph);
}

/* The count, if no block has this label. */
static size_t place_of(const eb_graph *graph, const char *label, size_t length)
{
    size_t i = 0;
    while (i < graph->vertex_count && (strlen(graph->vertices[i].label) != length ||
                                       strncmp(graph->vertices[i].label, label, length) != 0))
        i++;
    return i;
}

eb_vertex *eb_graph_find(eb_graph *graph, const char *label)
{
    size_t place = place_of(graph, label, strlen(label));
    return place < graph->vertex_count ? &graph->vertices[place] : NULL;
}

const eb_vertex *eb_graph_require(const eb_graph *graph, const char *label, eb_error *error)
{
    size_t length = strcspn(label, "."), place = place_of(graph, label, length);
    if (place < graph->vertex_count)
        return &graph->vertices[place];
    eb_name_list known = {0};
    for (size_t i = 0; i < graph->vertex_count; i++)
        eb_name_list_add(&known, graph->vertices[i].label);
    eb_error_set(error, EB_BAD_USAGE, "the graph has no block '%.*s'; it has %s", (int)length,
                 label, graph->vertex_count ? known.text : "none");
    return NULL;
}

static eb_vertex *require(eb_graph *graph, const char *label)
{
    return graph->error.fault ? NULL : (eb_vertex *)eb_graph_require(graph, label, &graph->error);
}

static bool choose_label(eb_graph *graph, eb_vertex *vertex, const char *label)
{
    if (!label) {
        (void)snprintf(vertex->label, sizeof vertex->label, "%s", vertex->block->name);
        for (int n = 2; eb_graph_find(graph, vertex->label); n++)
            (void)snprintf(vertex->label, sizeof vertex->label, "%s_%d", vertex->block->name, n);
        return true;
    }
    size_t length =
        strspn(label, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
    if (!length || label[length] || length >= sizeof vertex->label)
        return eb_error_set(&graph->error, EB_BAD_USAGE,
                            "'%s' cannot be a label. Use up to %zu letters, digits and underscores",
                            label, sizeof vertex->label - 1);
    if (eb_graph_find(graph, label))
        return eb_error_set(&graph->error, EB_BAD_USAGE,
                            "two blocks are labelled '%s'. Give one another name", label);
    memcpy(vertex->label, label, length + 1);
    return true;
}

const char *eb_graph_add_block(eb_graph *graph, const eb_block *block, const char *label)
{
    if (graph->vertex_count == EB_MAX_BLOCKS)
        eb_error_set(&graph->error, EB_BAD_USAGE, "a graph holds at most %d blocks. Split it",
                     EB_MAX_BLOCKS);
    if (graph->error.fault)
        return "";
    eb_vertex *vertex = &graph->vertices[graph->vertex_count];
    vertex->block = block;
    if (!choose_label(graph, vertex, label))
        return "";
    vertex->settings = eb_settings_create(block);
    if (!vertex->settings) {
        eb_error_set(&graph->error, EB_BAD_INPUT, "out of memory");
        return "";
    }
    graph->vertex_count++;
    return vertex->label;
}

const char *eb_graph_add(eb_graph *graph, const char *block_name, const char *label)
{
    const eb_block *block = eb_registry_find(block_name, &graph->error);
    return block ? eb_graph_add_block(graph, block, label) : "";
}

void eb_graph_set(eb_graph *graph, const char *label, const char *name, const char *value)
{
    eb_vertex *vertex = require(graph, label);
    if (vertex && value && !eb_settings_set(vertex->settings, name, value, &graph->error))
        memcpy(graph->error.block, vertex->label, sizeof vertex->label);
}

const char *eb_split_assignment(char name[EB_NAME_SIZE], const char *assignment, eb_error *error)
{
    const char *dot = strchr(assignment, '.'), *equals = strchr(assignment, '=');
    if (!dot || !equals || equals < dot) {
        eb_error_set(error, EB_BAD_USAGE, "write '%s' as block.parameter=value", assignment);
        return NULL;
    }
    (void)snprintf(name, EB_NAME_SIZE, "%.*s", (int)(equals - dot - 1), dot + 1);
    return equals + 1;
}

void eb_graph_assign(eb_graph *graph, const char *assignment)
{
    char name[EB_NAME_SIZE];
    const char *value = eb_split_assignment(name, assignment, &graph->error);
    if (value)
        eb_graph_set(graph, assignment, name, value);
}

/* Whether `end`, which is "label" or "label.port", can mean this port. */
static bool means(const char *end, const eb_port *port)
{
    const char *dot = strchr(end, '.');
    return !dot || strcmp(dot + 1, port->name) == 0;
}

static eb_name_list list_ports(const eb_port *ports, const size_t *senders)
{
    eb_name_list list = {0};
    for (size_t i = 0; i < eb_port_count(ports); i++) {
        char entry[128];
        bool taken = senders && senders[i] && ports[i].type != EB_EVENTS;
        (void)snprintf(entry, sizeof entry, "%s (%s%s)", ports[i].name, eb_type_name(ports[i].type),
                       taken ? ", already connected" : "");
        eb_name_list_add(&list, entry);
    }
    if (!list.text[0])
        eb_name_list_add(&list, "nothing");
    return list;
}

static void add_edge(eb_graph *graph, eb_edge edge)
{
    for (size_t i = 0; i < graph->edge_count; i++)
        if (memcmp(&graph->edges[i], &edge, sizeof edge) == 0)
            eb_error_set(&graph->error, EB_BAD_USAGE,
                         "%s is connected to %s twice, which would double each event",
                         graph->vertices[edge.from].label, graph->vertices[edge.to].label);
    if (graph->edge_count == EB_MAX_CONNECTIONS)
        eb_error_set(&graph->error, EB_BAD_USAGE, "a graph holds at most %d connections. Split it",
                     EB_MAX_CONNECTIONS);
    if (!graph->error.fault) {
        graph->edges[graph->edge_count++] = edge;
        graph->vertices[edge.to].senders[edge.to_port]++;
    }
}

void eb_graph_connect(eb_graph *graph, const char *from, const char *to)
{
    eb_vertex *sender = require(graph, from), *receiver = require(graph, to);
    if (!sender || !receiver)
        return;
    const eb_port *outputs = sender->block->outputs, *inputs = receiver->block->inputs;
    for (size_t out = 0; out < eb_port_count(outputs); out++) {
        for (size_t in = 0; in < eb_port_count(inputs); in++) {
            bool vacant = inputs[in].type == EB_EVENTS || !receiver->senders[in];
            if (vacant && (outputs[out].type & inputs[in].type) && means(from, &outputs[out]) &&
                means(to, &inputs[in])) {
                add_edge(graph, (eb_edge){(size_t)(sender - graph->vertices), out,
                                          (size_t)(receiver - graph->vertices), in});
                return;
            }
        }
    }
    eb_error_set(&graph->error, EB_BAD_USAGE, "cannot connect %s to %s: %s gives %s; %s takes %s",
                 from, to, sender->label, list_ports(outputs, NULL).text, receiver->label,
                 list_ports(inputs, receiver->senders).text);
}

/* Peels off blocks with no sender left. Any that remain stand in a loop, or after one. */
static bool check_no_loop(const eb_graph *graph, eb_error *error)
{
    size_t senders[EB_MAX_BLOCKS] = {0}, order[EB_MAX_BLOCKS], ordered = 0;
    for (size_t i = 0; i < graph->edge_count; i++)
        senders[graph->edges[i].to]++;
    for (size_t v = 0; v < graph->vertex_count; v++)
        if (!senders[v])
            order[ordered++] = v;
    for (size_t next = 0; next < ordered; next++)
        for (size_t i = 0; i < graph->edge_count; i++)
            if (graph->edges[i].from == order[next] && --senders[graph->edges[i].to] == 0)
                order[ordered++] = graph->edges[i].to;
    for (size_t v = 0; v < graph->vertex_count; v++)
        if (senders[v])
            return eb_error_set(error, EB_BAD_USAGE,
                                "%s is fed by a loop. Streams must run one way, from the sources",
                                graph->vertices[v].label);
    return true;
}

bool eb_graph_check(const eb_graph *graph, eb_error *error)
{
    if (graph->error.fault) {
        if (!error->fault)
            *error = graph->error;
        return false;
    }
    if (!graph->vertex_count)
        return eb_error_set(error, EB_BAD_USAGE, "the graph has no blocks");
    for (size_t v = 0; v < graph->vertex_count; v++) {
        const eb_vertex *vertex = &graph->vertices[v];
        if (!eb_settings_complete(vertex->settings, error))
            return false;
        for (size_t port = 0; port < eb_port_count(vertex->block->inputs); port++) {
            const eb_port *input = &vertex->block->inputs[port];
            if (!vertex->senders[port] && !input->optional)
                return eb_error_set(error, EB_BAD_USAGE, "nothing is connected to %s.%s (%s)",
                                    vertex->label, input->name, input->help);
        }
    }
    return check_no_loop(graph, error);
}
