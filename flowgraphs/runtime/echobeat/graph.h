/* A flowgraph: blocks with labels, their settings, and the connections between their ports.
 *
 * Building keeps the first error and ignores what follows it, so check once, when running:
 *
 *     eb_graph *graph = eb_graph_create();
 *     eb_graph_add(graph, "simulator", NULL);
 *     eb_graph_set(graph, "simulator", "duration_s", "30");
 *     eb_graph_add(graph, "quadrature_demod", "demod");
 *     eb_graph_connect(graph, "simulator", "demod.in");
 *     bool ok = eb_graph_run_fused(graph, NULL, &error);
 */
#ifndef ECHOBEAT_GRAPH_H
#define ECHOBEAT_GRAPH_H

#include <echobeat/block.h>

#define EB_MAX_BLOCKS 1024
#define EB_MAX_CONNECTIONS 4096

typedef struct eb_graph eb_graph;

/* NULL if memory ran out. */
eb_graph *eb_graph_create(void);
void eb_graph_destroy(eb_graph *graph);

/* A label is letters, digits and underscores. NULL takes the block's name, with _2, _3... added
 * if that is taken. Returns the label, which lives as long as the graph. */
const char *eb_graph_add(eb_graph *graph, const char *block_name, const char *label);

/* The same for a block of the caller's own, which need not be in the registry. */
const char *eb_graph_add_block(eb_graph *graph, const eb_block *block, const char *label);

/* A NULL value leaves the parameter as it is. */
void eb_graph_set(eb_graph *graph, const char *label, const char *name, const char *value);

/* Takes "label.parameter=value". */
void eb_graph_assign(eb_graph *graph, const char *assignment);

/* Each end is "label.port", or "label" for the first port that fits the other end. An output may
 * feed many inputs. A sample input takes one connection and an event input any number. */
void eb_graph_connect(eb_graph *graph, const char *from, const char *to);

/* Adds the blocks of a chain such as "file_source path=a.wav ! quadrature_demod ! ...". */
void eb_graph_parse_chain(eb_graph *graph, const char *chain);

/* Reports the first error in building, a missing setting or connection, or a loop. */
bool eb_graph_check(const eb_graph *graph, eb_error *error);

/* How a running graph reaches its user. Any may be NULL. Called from any of the graph's threads. */
typedef struct {
    void *user;
    void (*warn)(void *user, const char *label, const char *message);
    /* total_s is NaN if unknown. done_s is NaN when a source ends, before any results come. */
    void (*progress)(void *user, double done_s, double total_s);
    bool (*stopping)(void *user); /* true ends the sources; everything is still flushed */
} eb_graph_hooks;

/* Runs to the end in the calling thread, each block calling the next directly. */
bool eb_graph_run_fused(const eb_graph *graph, const eb_graph_hooks *hooks, eb_error *error);

/* Runs to the end with a thread for each block, joined by ZeroMQ. The events are the same. */
bool eb_graph_run_threaded(const eb_graph *graph, const eb_graph_hooks *hooks, eb_error *error);

/* Takes "label.parameter=value" from another thread while the graph runs, for a parameter that can
 * change. It waits up to `wait_s` for the block's answer. A refusal leaves the graph running. */
eb_change_outcome eb_graph_change(const eb_graph *graph, const char *assignment, double wait_s,
                                  eb_error *error);

#endif
