/* The inside of a node. node.c is its face to the scheduler, and host.c its face to the block. */
#ifndef EB_NODE_PARTS_H
#define EB_NODE_PARTS_H

#include <echobeat/node.h>

typedef struct {
    eb_stream stream;
    bool described;
    size_t open_senders;
    uint64_t consumed; /* items given to the block */
    char *queue;       /* items that wait for other inputs, from `head` to `tail` */
    size_t head, tail, capacity;
} eb_node_input;

typedef struct {
    eb_stream stream;
    bool described;
    uint64_t emitted;
    char *gathered; /* small emissions, sent together when the block returns */
    size_t gathered_count;
} eb_node_output;

enum {
    EB_GATHER_BYTES = 32 * 1024
};

struct eb_host {
    const char *label;
    const eb_block *block;
    const eb_settings *settings;
    eb_node_io io;
    eb_error *error;

    size_t input_count, output_count;
    eb_node_input inputs[EB_MAX_PORTS];
    eb_node_output outputs[EB_MAX_PORTS];

    void *state;
    void **allocations;
    size_t allocation_count;

    bool started, created, finished;
    bool failed;       /* by the block or by a receiver */
    bool output_broke; /* a receiver refused, so nothing more is sent */
    double end_s, limit_s, expected_s, clock_unix_s;
};

/* Whether a description is one that blocks can rely on; if not, the node fails. */
bool eb_node_accepts(eb_node *node, const eb_port *port, const eb_stream *stream);

void eb_node_send_gathered(eb_node *node);

/* Whether an output has reached the limit of eb_limit_duration(). */
bool eb_node_at_limit(const eb_node *node, size_t port);

#endif
