/* One connection between two threads: a pair of inproc ZeroMQ sockets with a short queue. It
 * carries what a node gives out, in order: a description, items, the end. */
#ifndef EB_INPROC_H
#define EB_INPROC_H

#include <zmq.h>

#include <echobeat/node.h>

typedef enum {
    EB_INPROC_DESCRIPTION, /* an eb_stream */
    EB_INPROC_ITEMS,
    EB_INPROC_END /* a double: end_s */
} eb_inproc_kind;

typedef struct {
    void *sender, *receiver;
} eb_inproc;

/* `number` must be unique in the context. Close it even if this fails. */
bool eb_inproc_open(eb_inproc *pipe, void *context, size_t number);
void eb_inproc_close(eb_inproc *pipe);

/* Makes a message of `count` things of `size` bytes each. The caller closes it. */
bool eb_inproc_pack(zmq_msg_t *message, eb_inproc_kind kind, const void *things, size_t count,
                    size_t size);

/* Sends a message without copying its bytes, so that a fan-out shares them. False, with errno, if
 * the queue is full and `wait` is not set, or if the context was shut down. */
bool eb_inproc_send(eb_inproc *pipe, zmq_msg_t *message, bool wait);

/* Gives the next message to a node's input, if one is there. False if the node failed. */
bool eb_inproc_forward(eb_inproc *pipe, eb_node *node, size_t port);

#endif
