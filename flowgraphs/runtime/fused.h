/* The fused scheduler, a step at a time, for a graph that runs inside a block or a program. */
#ifndef EB_FUSED_H
#define EB_FUSED_H

#include <echobeat/graph.h>
#include <echobeat/node.h>

typedef struct eb_fused eb_fused;

/* A graph's block that is not run: what reaches its inputs goes to `io`, under their numbers. */
typedef struct {
    const eb_block *block;
    eb_node_io io;
} eb_fused_exit;

/* Checks the graph and starts its blocks. The graph and the error must outlive the run. `hooks` and
 * `exit` may be NULL. */
eb_fused *eb_fused_open(const eb_graph *graph, const eb_graph_hooks *hooks,
                        const eb_fused_exit *exit, eb_error *error);
void eb_fused_close(eb_fused *run);

/* NULL if no block has this label. */
eb_node *eb_fused_node(const eb_fused *run, const char *label);

/* Of the sources that have not ended, other than `but`, the one that is furthest behind, or NULL.
 */
eb_node *eb_fused_next_source(const eb_fused *run, const eb_node *but);

/* False if the run has failed. One whose source is cut short goes on to its end, with the error
 * set. */
bool eb_fused_step(eb_fused *run, eb_node *source);

/* Steps the sources to their ends. */
bool eb_fused_finish(eb_fused *run);

#endif
