#include "tests/unit/support/harness.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <echobeat/node.h>
#include <echobeat/registry.h>

double test_uniform(uint64_t *seed)
{
    uint64_t z = (*seed += 0x9e3779b97f4a7c15U);
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return ldexp((double)((z ^ (z >> 31)) >> 11), -53);
}

double test_normal(uint64_t *seed)
{
    double radius = sqrt(-2 * log(1 - test_uniform(seed)));
    return radius * cos(2 * M_PI * test_uniform(seed));
}

void test_assert_near(double value, double expected, double tolerance, const char *what,
                      const char *file, int line)
{
    if (!(fabs(value - expected) <= tolerance)) {
        print_error("%s is %.9g, not %.9g within %g\n", what, value, expected, tolerance);
        _fail(file, line);
    }
}

void test_assert_contains(const char *text, const char *part, const char *file, int line)
{
    if (!strstr(text, part)) {
        print_error("'%s' is not in '%s'\n", part, text);
        _fail(file, line);
    }
}

test_signal test_signal_create(eb_type type, size_t channels, double rate_hz, size_t count)
{
    test_signal signal = {{.type = type, .channels = channels, .rate_hz = rate_hz}, NULL, count};
    signal.items = calloc(count + 1, eb_item_size(&signal.stream));
    assert_non_null(signal.items);
    return signal;
}

size_t test_events(eb_event *found, size_t most, const test_signal *signal, eb_event_type type)
{
    const eb_event *events = signal->items;
    size_t count = 0;
    for (size_t i = 0; i < signal->count; i++)
        if (events[i].type == type && count++ < most)
            found[count - 1] = events[i];
    return count;
}

typedef struct {
    test_result *result;
    size_t capacity[EB_MAX_PORTS];
} collector;

static bool keep_description(void *user, size_t port, const eb_stream *stream)
{
    ((collector *)user)->result->out[port].stream = *stream;
    return true;
}

static bool keep_items(void *user, size_t port, const void *items, size_t count)
{
    collector *sink = user;
    test_signal *out = &sink->result->out[port];
    size_t size = eb_item_size(&out->stream);
    if (out->count + count > sink->capacity[port]) {
        sink->capacity[port] = 2 * (out->count + count);
        void *larger = realloc(out->items, sink->capacity[port] * size);
        if (!larger)
            return false;
        out->items = larger;
    }
    memcpy((char *)out->items + out->count * size, items, count * size);
    out->count += count;
    return true;
}

static void keep_warning(void *user, const char *message)
{
    test_result *result = ((collector *)user)->result;
    (void)snprintf(result->warning, sizeof result->warning, "%s", message);
}

static bool apply(eb_settings *settings, const char *text, eb_error *error)
{
    char words[4096], *rest = NULL;
    (void)snprintf(words, sizeof words, "%s", text);
    for (char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        char *equals = strchr(word, '=');
        if (!equals)
            return eb_error_set(error, EB_BAD_USAGE, "'%s' is not name=value", word);
        *equals = '\0';
        if (!eb_settings_set(settings, word, equals + 1, error))
            return false;
    }
    return true;
}

static bool feed(eb_node *node, const test_signal *in, size_t port_count, uint64_t seed)
{
    bool whole = seed == 0;
    size_t sent[EB_MAX_PORTS] = {0}, left = 0;
    double end_s = 0;
    for (size_t port = 0; port < port_count; port++) {
        left += in[port].count;
        if (in[port].stream.type & EB_SAMPLES) {
            end_s = fmax(end_s, eb_frame_time_s(&in[port].stream, in[port].count));
            if (!eb_node_describe(node, port, &in[port].stream))
                return false;
        } else if (in[port].count) {
            end_s = fmax(end_s, ((const eb_event *)in[port].items)[in[port].count - 1].t_s);
        }
    }
    for (size_t turn = 0; left; turn++) {
        size_t port = whole ? turn : (size_t)(test_uniform(&seed) * (double)port_count);
        size_t count = in[port].count - sent[port];
        if (!count)
            continue;
        if (!whole) /* from nothing to thousands, with many small ones */
            count = (size_t)fmin((double)count, exp(9 * test_uniform(&seed)) - 0.5);
        const char *items = in[port].items;
        if (!eb_node_push(node, port, items + sent[port] * eb_item_size(&in[port].stream), count))
            return false;
        sent[port] += count;
        left -= count;
    }
    for (size_t port = 0; port < port_count; port++)
        if (in[port].stream.type && !eb_node_end(node, port, end_s))
            return false;
    return true;
}

static bool drive(const eb_settings *settings, const test_signal *in, uint64_t seed,
                  test_result *result)
{
    const eb_block *block = eb_settings_block(settings);
    size_t senders[EB_MAX_PORTS] = {0}, port_count = eb_port_count(block->inputs);
    for (size_t port = 0; port < port_count; port++)
        senders[port] = in[port].stream.type != 0;
    for (size_t port = 0; port < eb_port_count(block->outputs); port++)
        if (block->outputs[port].type == EB_EVENTS)
            result->out[port].stream.type = EB_EVENTS;
    collector sink = {.result = result};
    eb_node_io io = {
        .user = &sink, .describe = keep_description, .deliver = keep_items, .warn = keep_warning};
    eb_node *node = eb_node_create(block->name, settings, senders, &io, &result->error);
    bool ok = node && eb_node_start(node) && feed(node, in, port_count, seed);
    while (ok && !eb_node_finished(node))
        ok = eb_node_step(node);
    eb_node_destroy(node);
    return ok;
}

test_result test_run(const char *block_name, const char *settings, const test_signal *in,
                     uint64_t seed)
{
    test_result result = {0};
    const eb_block *block = eb_registry_find(block_name, &result.error);
    eb_settings *values = block ? eb_settings_create(block) : NULL;
    result.ok =
        values && apply(values, settings, &result.error) && drive(values, in, seed, &result);
    eb_settings_destroy(values);
    return result;
}

test_result test_run_ok(const char *block_name, const char *settings, const test_signal *in)
{
    test_result result = test_run(block_name, settings, in, 0);
    if (!result.ok)
        fail_msg("%s: %s", block_name, result.error.message);
    return result;
}

void test_result_free(test_result *result)
{
    for (size_t port = 0; port < EB_MAX_PORTS; port++)
        free(result->out[port].items);
}
