/* One running block, as a host sees it. Every scheduler and the GNU Radio adapter drive blocks
 * through a node, which keeps the promises of <echobeat/block.h>: that is why they all agree.
 *
 * The same three things come in and go out, port by port: a description (sample ports only), then
 * items, then the end. Use a node from one thread at a time, but for
 * eb_node_change(). Once a call has returned false, the
 * node's eb_error says why, and all that is left to do is to destroy it.
 */
#ifndef ECHOBEAT_NODE_H
#define ECHOBEAT_NODE_H

#include <echobeat/settings.h>

/* Where a node's output goes. Any may be NULL. One that returns false, having filled in the
 * node's eb_error, fails the node. Items are valid only during the call. */
typedef struct {
    void *user;
    bool (*describe)(void *user, size_t port, const eb_stream *stream);
    bool (*deliver)(void *user, size_t port, const void *items, size_t count);
    bool (*end)(void *user, size_t port, double end_s);
    void (*warn)(void *user, const char *message);
    bool (*stopping)(void *user);
    bool (*cut_short)(void *user); /* whether any source has failed */
} eb_node_io;

/* A note comes through `warn` too. This gives its text, or NULL if the message is a warning. */
const char *eb_note_text(const char *message);

typedef struct eb_host eb_node;

/* `senders` counts the connections to each input. The label, settings and error must outlive the
 * node. No code of the block runs yet. */
eb_node *eb_node_create(const char *label, const eb_settings *settings,
                        const size_t senders[EB_MAX_PORTS], const eb_node_io *io, eb_error *error);
void eb_node_destroy(eb_node *node);

/* Call it once the receivers exist. It creates a block that waits for no description. */
bool eb_node_start(eb_node *node);

bool eb_node_describe(eb_node *node, size_t port, const eb_stream *stream);
bool eb_node_push(eb_node *node, size_t port, const void *items, size_t count);

/* One sender has ended. After the last, the block is flushed and its outputs end. */
bool eb_node_end(eb_node *node, size_t port, double end_s);

/* Calls a source's `work` once, or ends it if the user asked to stop. A source that is cut short
 * ends its outputs in good order, and then this returns false with the node finished. */
bool eb_node_step(eb_node *node);

/* Changes a parameter before the block's next `work`. Any thread may call it while the node lives.
 * It waits up to `wait_s` for the block's answer; after that, a refusal comes as a warning. A
 * refusal leaves the node running with the old value. */
eb_change_outcome eb_node_change(eb_node *node, const char *name, const char *value, double wait_s,
                                 eb_error *error);

/* What of a change can be checked with no block running: the name, and the value's range. */
bool eb_change_check(const eb_block *block, const char *name, const char *value, eb_error *error);

/* Whether the outputs have ended. */
bool eb_node_finished(const eb_node *node);

/* How far a source has come, and how far it expects to go (NaN if it cannot know). */
double eb_node_clock_s(const eb_node *node);
double eb_node_expected_s(const eb_node *node);

/* Bytes that wait on an input for the others to catch up. Past EB_MAX_BACKLOG the node fails, so
 * a host stops reading an input that runs far ahead. */
size_t eb_node_backlog(const eb_node *node, size_t port);
#define EB_MAX_BACKLOG ((size_t)256 << 20)

#endif
