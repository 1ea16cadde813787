#include "flowgraphs/cli/control.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

#include "flowgraphs/runtime/graph_parts.h"

enum {
    POLL_MS = 20,
    LINGER_MS = 200 /* for the last reply */
};

static const double answer_wait_s = 1;

static void set_option(void *socket, int option, int value)
{
    zmq_setsockopt(socket, option, &value, sizeof value);
}

static bool protect(cli_control_socket *end, bool serves, const cli_args *args, eb_error *error)
{
    const char *secret = cli_value_or(args, "secret-key", ""),
               *peers = cli_value_or(args, "peer-keys", "");
    if (secret[0] || peers[0])
        return eb_curve_protect(&end->curve, end->context, end->socket, serves, secret, peers,
                                error);
    if (serves && !eb_address_is_local(end->address))
        (void)fprintf(stderr,
                      "echobeat: warning: --control: %s is not protected: others on the network "
                      "can change this run. Use 127.0.0.1, or give --secret-key and --peer-keys\n",
                      end->address);
    return true;
}

bool cli_control_open(cli_control_socket *end, const char *endpoint, bool serves,
                      const cli_args *args, eb_error *error)
{
    if (!eb_address_parse(end->address, endpoint, error))
        return false;
    end->context = zmq_ctx_new();
    end->socket = end->context ? zmq_socket(end->context, serves ? ZMQ_REP : ZMQ_REQ) : NULL;
    if (!end->socket)
        return eb_error_set(error, EB_BAD_INPUT, "cannot open a socket: %s", zmq_strerror(errno));
    int64_t largest = (int64_t)4 * CLI_CONTROL_BYTES;
    zmq_setsockopt(end->socket, ZMQ_MAXMSGSIZE, &largest, sizeof largest);
    set_option(end->socket, ZMQ_LINGER, serves ? LINGER_MS : 0);
    set_option(end->socket, ZMQ_IPV6, strchr(end->address, '[') != NULL);
    if (!protect(end, serves, args, error))
        return false;
    if (!serves)
        return zmq_connect(end->socket, end->address) == 0 ||
               eb_error_set(error, EB_BAD_USAGE,
                            "cannot connect to %s: %s. Name the host, as in tcp://127.0.0.1:5557",
                            end->address, zmq_strerror(errno));
    end->is_bound =
        eb_address_is_vacant(end->address, error) && zmq_bind(end->socket, end->address) == 0;
    return end->is_bound ||
           eb_error_set(error, EB_BAD_INPUT, "cannot bind %s for --control: %s. Choose another",
                        end->address, zmq_strerror(errno));
}

void cli_control_close(cli_control_socket *end)
{
    if (!end->context)
        return;
    if (end->socket)
        zmq_close(end->socket);
    zmq_ctx_shutdown(end->context);
    eb_curve_close(&end->curve);
    while (zmq_ctx_term(end->context) != 0 && errno == EINTR)
        continue;
    if (end->is_bound)
        eb_address_vacate(end->address);
}

typedef struct {
    cli_control_socket end;
    const eb_graph *graph;
    atomic_bool is_done;
} server;

static bool has_more_parts(void *socket)
{
    int more = 0;
    zmq_getsockopt(socket, ZMQ_RCVMORE, &more, &(size_t){sizeof more});
    return more;
}

static void answer(server *self)
{
    char request[CLI_CONTROL_BYTES] = "", reply[CLI_CONTROL_BYTES];
    int size = zmq_recv(self->end.socket, request, sizeof request - 1, ZMQ_DONTWAIT);
    if (size < 0)
        return;
    bool is_text = strlen(request) == (size_t)size && !has_more_parts(self->end.socket);
    while (has_more_parts(self->end.socket) && zmq_recv(self->end.socket, reply, 0, 0) >= 0)
        continue;

    eb_error error = {0};
    eb_change_outcome outcome = EB_CHANGE_REFUSED;
    if (is_text)
        outcome = eb_graph_change(self->graph, request, answer_wait_s, &error);
    else
        eb_error_set(&error, EB_BAD_USAGE, "send one short text: block.parameter=value");
    if (outcome == EB_CHANGE_REFUSED)
        (void)snprintf(reply, sizeof reply, CLI_CONTROL_REFUSED "%s%s%s", error.block,
                       error.block[0] ? ": " : "", error.message);
    else
        (void)snprintf(reply, sizeof reply, "%s",
                       outcome == EB_CHANGE_MADE ? CLI_CONTROL_MADE : CLI_CONTROL_QUEUED);
    zmq_send(self->end.socket, reply, strlen(reply), ZMQ_DONTWAIT);
}

static void *serve(void *user)
{
    server *self = user;
    /* Ctrl-C must interrupt the thread that waits for the signal, not this one. */
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    while (!self->is_done && !eb_graph_is_running(self->graph))
        usleep(1000);
    while (!self->is_done) {
        zmq_pollitem_t item = {.socket = self->end.socket, .events = ZMQ_POLLIN};
        if (zmq_poll(&item, 1, POLL_MS) > 0)
            answer(self);
    }
    return NULL;
}

bool cli_run_controlled(const eb_graph *graph, const cli_args *args, cli_scheduler *scheduler,
                        const eb_graph_hooks *hooks, eb_error *error)
{
    const char *endpoint = cli_value(args, "control");
    if (!endpoint)
        return scheduler(graph, hooks, error);
    server self = {.graph = graph};
    pthread_t thread;
    bool ok =
        eb_graph_check(graph, error) && cli_control_open(&self.end, endpoint, true, args, error);
    if (ok && pthread_create(&thread, NULL, serve, &self) != 0)
        ok = eb_error_set(error, EB_BAD_INPUT, "cannot start a thread for --control");
    if (ok) {
        ok = scheduler(graph, hooks, error);
        self.is_done = true;
        pthread_join(thread, NULL);
    }
    cli_control_close(&self.end);
    return ok;
}
