#include "flowgraphs/runtime/inproc.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

/* The queues at the two ends add up: 8 messages, of at most 256 kB each. */
static const int queue_messages = 4;

/* Eight bytes, which keeps the doubles after it aligned. */
typedef struct {
    uint32_t kind, count;
} header;

static void *open_socket(void *context, int type, int queue_option)
{
    const int no_linger = 0;
    void *socket = zmq_socket(context, type);
    if (socket) {
        zmq_setsockopt(socket, queue_option, &queue_messages, sizeof queue_messages);
        zmq_setsockopt(socket, ZMQ_LINGER, &no_linger, sizeof no_linger);
    }
    return socket;
}

bool eb_inproc_open(eb_inproc *pipe, void *context, size_t number)
{
    char address[32];
    (void)snprintf(address, sizeof address, "inproc://%zu", number);
    pipe->sender = open_socket(context, ZMQ_PUSH, ZMQ_SNDHWM);
    pipe->receiver = open_socket(context, ZMQ_PULL, ZMQ_RCVHWM);
    return pipe->sender && pipe->receiver && zmq_bind(pipe->sender, address) == 0 &&
           zmq_connect(pipe->receiver, address) == 0;
}

void eb_inproc_close(eb_inproc *pipe)
{
    if (pipe->sender)
        zmq_close(pipe->sender);
    if (pipe->receiver)
        zmq_close(pipe->receiver);
}

bool eb_inproc_pack(zmq_msg_t *message, eb_inproc_kind kind, const void *things, size_t count,
                    size_t size)
{
    header head = {kind, (uint32_t)count};
    if (zmq_msg_init_size(message, sizeof head + count * size) != 0)
        return false;
    memcpy(mempcpy(zmq_msg_data(message), &head, sizeof head), things, count * size);
    return true;
}

bool eb_inproc_send(eb_inproc *pipe, zmq_msg_t *message, bool wait)
{
    zmq_msg_t share;
    zmq_msg_init(&share);
    zmq_msg_copy(&share, message);
    while (zmq_msg_send(&share, pipe->sender, wait ? 0 : ZMQ_DONTWAIT) < 0) {
        if (errno != EINTR) {
            zmq_msg_close(&share);
            return false;
        }
    }
    return true;
}

static bool give(eb_node *node, size_t port, const char *bytes)
{
    header head;
    memcpy(&head, bytes, sizeof head);
    const void *things = bytes + sizeof head;
    if (head.kind == EB_INPROC_ITEMS)
        return eb_node_push(node, port, things, head.count);
    if (head.kind == EB_INPROC_DESCRIPTION)
        return eb_node_describe(node, port, things);
    return eb_node_end(node, port, *(const double *)things);
}

bool eb_inproc_forward(eb_inproc *pipe, eb_node *node, size_t port)
{
    zmq_msg_t message;
    zmq_msg_init(&message);
    bool ok = zmq_msg_recv(&message, pipe->receiver, ZMQ_DONTWAIT) < 0 ||
              give(node, port, zmq_msg_data(&message));
    zmq_msg_close(&message);
    return ok;
}
