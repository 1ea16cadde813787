#include "flowgraphs/cli/endpoint.h"

void cli_forward_keys(eb_graph *graph, const cli_args *args, const char *label)
{
    cli_forward(graph, args, "secret-key", label, "secret_key");
    cli_forward(graph, args, "peer-keys", label, "peer_keys");
}

void cli_forward_receiving(eb_graph *graph, const cli_args *args, const char *label,
                           bool takes_samples)
{
    bool subscribes = cli_value(args, "subscribe") || cli_value(args, "topic");
    eb_graph_set(graph, label, "pattern", subscribes ? "sub" : "pull");
    cli_forward_keys(graph, args, label);
    cli_forward(graph, args, "idle-timeout", label, "idle_timeout_s");
    if (takes_samples) {
        cli_forward(graph, args, "topic", label, "topic");
        cli_forward(graph, args, "tags", label, "tags");
    }
}
