#include "flowgraphs/cli/endpoint.h"

#include "flowgraphs/runtime/graph_parts.h"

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

void cli_refuse_unused(eb_graph *graph, const cli_args *args, const char *const *options,
                       const char *meant_for)
{
    for (; *options; options++)
        if (cli_value(args, *options))
            eb_error_set(&graph->error, EB_BAD_USAGE, "--%s is for %s", *options, meant_for);
}
