/* echobeat set: sends changes to a run that has --control. */
#include <stdint.h>
#include <string.h>
#include <zmq.h>

#include "flowgraphs/cli/control.h"
#include "flowgraphs/cli/endpoint.h"
#include "flowgraphs/runtime/graph_parts.h"

enum {
    PATIENCE_S = 3
};

static bool ask(const cli_control_socket *end, const char *assignment, eb_error *error)
{
    char reply[CLI_CONTROL_BYTES] = "";
    int wait_ms = 1000 * PATIENCE_S;
    zmq_setsockopt(end->socket, ZMQ_SNDTIMEO, &wait_ms, sizeof wait_ms);
    zmq_setsockopt(end->socket, ZMQ_RCVTIMEO, &wait_ms, sizeof wait_ms);
    if (zmq_send(end->socket, assignment, strlen(assignment), 0) < 0 ||
        zmq_recv(end->socket, reply, sizeof reply - 1, 0) < 0)
        return eb_error_set(
            error, EB_BAD_INPUT,
            "nothing answered at %s in %d s. Start the run with --control and this "
            "endpoint. Either both sides have each other's keys, or neither has keys",
            end->address, PATIENCE_S);
    for (char *c = reply; *c; c++) /* it goes to a terminal */
        if ((unsigned char)*c < ' ')
            *c = '?';
    if (strncmp(reply, CLI_CONTROL_REFUSED, strlen(CLI_CONTROL_REFUSED)) == 0)
        return eb_error_set(error, EB_BAD_USAGE, "%s", reply + strlen(CLI_CONTROL_REFUSED));
    if (strcmp(reply, CLI_CONTROL_QUEUED) == 0)
        (void)fprintf(stderr, "echobeat: note: %s will apply when the block next gets a signal\n",
                      assignment);
    else if (strcmp(reply, CLI_CONTROL_MADE) != 0)
        return eb_error_set(error, EB_BAD_INPUT,
                            "what answered at %s is not echobeat's --control. Check the endpoint",
                            end->address);
    return true;
}

static bool set(const cli_args *args, eb_error *error)
{
    char name[EB_NAME_SIZE];
    for (size_t i = 1; i < args->operand_count; i++) {
        if (!eb_split_assignment(name, args->operands[i], error))
            return false;
        if (strlen(args->operands[i]) >= CLI_CONTROL_BYTES)
            return eb_error_set(error, EB_BAD_USAGE, "write a change in under %d characters",
                                CLI_CONTROL_BYTES);
    }
    cli_control_socket end = {0};
    bool ok = cli_control_open(&end, args->operands[0], false, args, error);
    for (size_t i = 1; ok && i < args->operand_count; i++)
        ok = ask(&end, args->operands[i], error);
    cli_control_close(&end);
    return ok;
}

CLI_VERB(set) = {
    .name = "set",
    .operands = "ENDPOINT BLOCK.NAME=VALUE...",
    .summary = "Change a parameter of a run that was started with --control",
    .examples =
        "  echobeat run 'simulator real_time=on ! vital_signs ! terminal_sink' --control 5557\n"
        "  echobeat set 5557 simulator.heart_rate_bpm=90\n",
    .min_operands = 2,
    .max_operands = SIZE_MAX,
    .options = (const cli_option[]){CLI_KEY_OPTIONS, {0}},
    .run = set,
};
