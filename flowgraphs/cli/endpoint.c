#include "flowgraphs/cli/endpoint.h"

#include "flowgraphs/runtime/graph_parts.h"

void cli_forward_keys(eb_graph *graph, const eb_options *options, const char *label)
{
    eb_options_forward(options, graph, "secret-key", label, "secret_key");
    eb_options_forward(options, graph, "peer-keys", label, "peer_keys");
}

void cli_forward_receiving(eb_graph *graph, const eb_options *options, const char *label,
                           bool takes_samples)
{
    bool subscribes = eb_options_value(options, "subscribe") || eb_options_value(options, "topic");
    eb_graph_set(graph, label, "pattern", subscribes ? "sub" : "pull");
    cli_forward_keys(graph, options, label);
    eb_options_forward(options, graph, "idle-timeout", label, "idle_timeout_s");
    if (takes_samples) {
        eb_options_forward(options, graph, "topic", label, "topic");
        eb_options_forward(options, graph, "tags", label, "tags");
    }
}

void cli_refuse_unused(eb_graph *graph, const cli_args *args, const char *const *options,
                       const char *meant_for)
{
    for (; *options; options++)
        if (cli_value(args, *options))
            eb_error_set(&graph->error, EB_BAD_USAGE, "--%s is for %s", *options, meant_for);
}
