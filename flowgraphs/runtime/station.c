/* One block's thread: it steps a source, or feeds a block from its connections.
 *
 * Sending waits while a queue is full, which is the back-pressure. That cannot deadlock a graph
 * with no loops as long as every block reads whichever input has something, and leaves it to its
 * node to hold what is early. With one source, no input is ever ahead by more than the delays and
 * queues of the branches, so that is all. With several, one may outrun another without limit, and
 * so an input that is far ahead is left unread: see widen_backlog().
 */
#include "flowgraphs/runtime/station.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include <echobeat/registry.h>

enum {
    BACKLOG_STEP_BYTES = 1 << 20,
    STALL_MS = 100
};

static void record_error(eb_threaded_run *run, const eb_error *error)
{
    pthread_mutex_lock(&run->error_lock);
    if (!run->error->fault)
        *run->error = *error;
    pthread_mutex_unlock(&run->error_lock);
}

void eb_threaded_run_fail(eb_threaded_run *run, const eb_error *error)
{
    record_error(run, error);
    if (!atomic_exchange(&run->failed, true))
        zmq_ctx_shutdown(run->context);
}

static void let_next_start(eb_station *station)
{
    if (!station->has_started)
        sem_post(&station->run->next_may_start);
    station->has_started = true;
}

static bool send_to_all(eb_station *station, size_t port, eb_inproc_kind kind, const void *things,
                        size_t count, size_t size)
{
    eb_threaded_run *run = station->run;
    zmq_msg_t message;
    if (!eb_inproc_pack(&message, kind, things, count, size))
        return eb_error_set(&station->error, EB_BAD_INPUT, "out of memory");
    bool ok = !run->failed;
    for (size_t i = 0; ok && i < run->graph->edge_count; i++) {
        const eb_edge *edge = &run->graph->edges[i];
        if (edge->from != station->index || edge->from_port != port ||
            eb_inproc_send(&run->pipes[i], &message, false))
            continue;
        let_next_start(station); /* the reader may be among those still to start */
        ok = eb_inproc_send(&run->pipes[i], &message, true);
    }
    zmq_msg_close(&message);
    return ok || eb_error_set(&station->error, EB_BAD_INPUT, "a stream between blocks broke");
}

static bool describe(void *user, size_t port, const eb_stream *stream)
{
    eb_station *station = user;
    station->item_sizes[port] = eb_item_size(stream);
    return send_to_all(station, port, EB_INPROC_DESCRIPTION, stream, 1, sizeof *stream);
}

static bool is_connected(const eb_station *station, size_t port)
{
    const eb_graph *graph = station->run->graph;
    for (size_t i = 0; i < graph->edge_count; i++)
        if (graph->edges[i].from == station->index && graph->edges[i].from_port == port)
            return true;
    return false;
}

static bool deliver(void *user, size_t port, const void *items, size_t count)
{
    eb_station *station = user;
    size_t size = station->item_sizes[port], most = BACKLOG_STEP_BYTES / 4 / size;
    if (!is_connected(station, port))
        return true;
    for (size_t done = 0; done < count; done += most)
        if (!send_to_all(station, port, EB_INPROC_ITEMS, (const char *)items + done * size,
                         count - done < most ? count - done : most, size))
            return false;
    return true;
}

static bool is_source(const eb_station *station)
{
    return !eb_port_count(station->run->graph->vertices[station->index].block->inputs);
}

/* A source that ends with an error was cut short. Sinks must know before the end reaches them. */
static bool end(void *user, size_t port, double end_s)
{
    eb_station *station = user;
    eb_threaded_run *run = station->run;
    if (station->error.fault) {
        record_error(run, &station->error);
        run->cut_short = true;
    }
    if (is_source(station) && run->hooks.progress)
        run->hooks.progress(run->hooks.user, NAN, NAN);
    return send_to_all(station, port, EB_INPROC_END, &end_s, 1, sizeof end_s);
}

static void warn(void *user, const char *message)
{
    const eb_station *station = user;
    const eb_threaded_run *run = station->run;
    if (run->hooks.warn)
        run->hooks.warn(run->hooks.user, run->graph->vertices[station->index].label, message);
}

static bool cut_short(void *user)
{
    return ((const eb_station *)user)->run->cut_short;
}

static bool stopping(void *user)
{
    const eb_threaded_run *run = ((const eb_station *)user)->run;
    return run->failed || run->cut_short ||
           (run->hooks.stopping && run->hooks.stopping(run->hooks.user));
}

bool eb_station_open(eb_station *station)
{
    const eb_vertex *vertex = &station->run->graph->vertices[station->index];
    for (size_t port = 0; port < EB_MAX_PORTS; port++)
        station->item_sizes[port] = sizeof(eb_event); /* until described as samples */
    station->allowed_backlog = station->run->source_count > 1 ? BACKLOG_STEP_BYTES : SIZE_MAX;
    eb_node_io io = {station, describe, deliver, end, warn, stopping, cut_short};
    station->node =
        eb_node_create(vertex->label, vertex->settings, vertex->senders, &io, &station->error);
    return station->node != NULL;
}

static bool step_source(eb_station *station)
{
    eb_threaded_run *run = station->run;
    pthread_mutex_lock(&run->starting);
    pthread_mutex_unlock(&run->starting);
    while (!run->failed && !eb_node_finished(station->node)) {
        if (!eb_node_step(station->node) && !eb_node_finished(station->node))
            return false;
        if (run->hooks.progress && !eb_node_finished(station->node))
            run->hooks.progress(run->hooks.user, eb_node_clock_s(station->node),
                                eb_node_expected_s(station->node));
    }
    return true;
}

/* The other inputs are silent while one is left unread. They may be waiting for the sender that we
 * block, perhaps through another process, so its backlog may grow further. */
static void widen_backlog(eb_station *station)
{
    const size_t most = EB_MAX_BACKLOG - BACKLOG_STEP_BYTES;
    if (stopping(station)) {
        station->allowed_backlog = SIZE_MAX;
    } else if (station->allowed_backlog < most) {
        station->allowed_backlog += BACKLOG_STEP_BYTES;
        if (station->allowed_backlog == most)
            warn(station, "one input is far ahead and waits for the others. Check that they run");
    }
}

/* Waits for the inputs, and takes a message from each that has one. */
static bool read_inputs(eb_station *station, zmq_pollitem_t *items, const size_t *edges,
                        size_t count)
{
    eb_threaded_run *run = station->run;
    bool holds_back = false;
    for (size_t i = 0; i < count; i++) {
        size_t backlog = eb_node_backlog(station->node, run->graph->edges[edges[i]].to_port);
        items[i] = (zmq_pollitem_t){.socket = run->pipes[edges[i]].receiver,
                                    .events = backlog < station->allowed_backlog ? ZMQ_POLLIN : 0};
        holds_back |= !items[i].events;
    }
    int ready = zmq_poll(items, (int)count, holds_back ? STALL_MS : -1);
    if (ready < 0)
        return errno == EINTR || eb_error_set(&station->error, EB_BAD_INPUT,
                                              "cannot wait for a stream: %s", zmq_strerror(errno));
    if (ready == 0)
        widen_backlog(station);
    for (size_t i = 0; i < count && !run->failed; i++)
        if (items[i].revents && !eb_inproc_forward(&run->pipes[edges[i]], station->node,
                                                   run->graph->edges[edges[i]].to_port))
            return false;
    return true;
}

static bool feed_block(eb_station *station)
{
    const eb_graph *graph = station->run->graph;
    size_t *edges = malloc((graph->edge_count + 1) * sizeof *edges), count = 0;
    for (size_t i = 0; edges && i < graph->edge_count; i++)
        if (graph->edges[i].to == station->index)
            edges[count++] = i;
    zmq_pollitem_t *items = malloc((count + 1) * sizeof *items);
    bool ok = edges && items;
    if (!ok)
        eb_error_set(&station->error, EB_BAD_INPUT, "out of memory");
    while (ok && count && !station->run->failed && !eb_node_finished(station->node))
        ok = read_inputs(station, items, edges, count);
    free(items);
    free(edges);
    return ok;
}

void *eb_station_run(void *user)
{
    eb_station *station = user;
    bool ok = eb_node_start(station->node);
    if (ok) {
        let_next_start(station);
        ok = is_source(station) ? step_source(station) : feed_block(station);
    }
    if (!ok)
        eb_threaded_run_fail(station->run, &station->error);
    let_next_start(station);
    return NULL;
}
