/* The options for a ZeroMQ endpoint, which `analyze`, `listen` and `block` share. */
#ifndef CLI_ENDPOINT_H
#define CLI_ENDPOINT_H

#include "flowgraphs/cli/cli.h"

/* clang-format off */
#define CLI_KEY_OPTIONS                                                                          \
    {"secret-key", "FILE", "encrypt ZeroMQ streams: our NAME.key_secret, from `echobeat keys`"}, \
    {"peer-keys", "FILES", "the NAME.key of each peer that is allowed, with commas between"}

#define CLI_RECEIVING_OPTIONS                                                                    \
    {"subscribe", NULL, "the ZeroMQ sender publishes (PUB) rather than pushes"},                 \
    {"topic", "TEXT", "the topic (Filter Key) that it publishes samples under"},                 \
    {"tags", NULL, "insist that its messages have tags; otherwise the first one shows"},         \
    {"idle-timeout", "S", "end when a ZeroMQ sender has been silent for this long"}
/* clang-format on */

/* Each applies those options to a block: the first to any ZeroMQ block, and the second, which
 * includes the first, to a zmq_source or an event_receiver. */
void cli_forward_keys(eb_graph *graph, const eb_options *options, const char *label);
void cli_forward_receiving(eb_graph *graph, const eb_options *options, const char *label,
                           bool takes_samples);

/* Refuses any of these options, which the user would take for obeyed. The list ends with NULL. */
void cli_refuse_unused(eb_graph *graph, const cli_args *args, const char *const *options,
                       const char *meant_for);

#endif
