/* What only the threaded scheduler can get wrong: deadlock, and queues that grow. */
#include "tests/unit/support/harness.h"

#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include <echobeat/graph.h>

enum {
    CHUNK = 32768,
    FRAMES = 100 * CHUNK, /* 13 MB: several times what the queues hold */
    HANG_S = 120
};

static const eb_port samples_in[] = {{.name = "in", .type = EB_REAL}, {0}};
static const eb_port samples_out[] = {{.name = "out", .type = EB_REAL}, {0}};
static const eb_port two_in[] = {
    {.name = "a", .type = EB_REAL}, {.name = "b", .type = EB_REAL}, {0}};
static const eb_param one_number[] = {{.name = "n", .type = EB_INTEGER, .initial = "0", .max = 1e9},
                                      {0}};

static atomic_size_t emitted[2], compared, flushed, worst_lead;

typedef struct {
    size_t n, done;
} counter;

static eb_status create(void *state, eb_host *host)
{
    ((counter *)state)->n = (size_t)eb_integer(host, "n");
    return EB_OK;
}

static eb_status create_with_output(void *state, eb_host *host)
{
    eb_describe(host, 0, &(eb_stream){.type = EB_REAL, .channels = 1, .rate_hz = 1e6});
    return create(state, host);
}

static void emit_ramp(counter *self, eb_host *host, size_t until)
{
    for (; self->done < until; self->done++)
        eb_emit(host, 0, &(float){(float)self->done}, 1);
}

/* Counts up, and sleeps n microseconds a chunk. */
static eb_status ramp_work(void *state, eb_host *host, const eb_span *in)
{
    (void)in;
    counter *self = state;
    usleep((useconds_t)self->n);
    emit_ramp(self, host, self->done + CHUNK);
    emitted[self->n > 0] = self->done;
    if (!self->n && self->done > emitted[1] + worst_lead)
        worst_lead = self->done - emitted[1];
    return self->done < FRAMES ? EB_OK : EB_DONE;
}

typedef struct {
    counter out;
    size_t received;
} delay;

/* Gives the same ramp, n frames late. */
static eb_status delay_work(void *state, eb_host *host, const eb_span *in)
{
    delay *self = state;
    self->received += in->count;
    if (self->received > self->out.n)
        emit_ramp(&self->out, host, self->received - self->out.n);
    return EB_OK;
}

static eb_status delay_flush(void *state, eb_host *host)
{
    emit_ramp(state, host, ((delay *)state)->received);
    return EB_OK;
}

/* Expects the ramp on both inputs, and breaks after n frames if n is set. */
static eb_status compare_work(void *state, eb_host *host, const eb_span *in)
{
    counter *self = state;
    const float *a = in[0].items, *b = in[1].items;
    if (in[0].count != in[1].count)
        return eb_fail(host, "out of step");
    for (size_t i = 0; i < in->count; i++, self->done++)
        if (a[i] != (float)self->done || b[i] != a[i])
            return eb_fail(host, "wrong sample");
    compared += in->count;
    return self->n && self->done > self->n ? eb_fail(host, "broke") : EB_OK;
}

static eb_status compare_flush(void *state, eb_host *host)
{
    (void)state, (void)host;
    flushed++;
    return EB_OK;
}

static const eb_block ramp_block = {.name = "ramp",
                                    .outputs = samples_out,
                                    .params = one_number,
                                    .state_size = sizeof(counter),
                                    .create = create_with_output,
                                    .work = ramp_work};
static const eb_block delay_block = {.name = "delay",
                                     .inputs = samples_in,
                                     .outputs = samples_out,
                                     .params = one_number,
                                     .state_size = sizeof(delay),
                                     .create = create_with_output,
                                     .work = delay_work,
                                     .flush = delay_flush};
static const eb_block compare_block = {.name = "compare",
                                       .inputs = two_in,
                                       .params = one_number,
                                       .state_size = sizeof(counter),
                                       .create = create,
                                       .work = compare_work,
                                       .flush = compare_flush};

static const char *add(eb_graph *graph, const eb_block *block, size_t n, const char *first,
                       const char *second)
{
    char value[32];
    (void)snprintf(value, sizeof value, "%zu", n);
    const char *label = eb_graph_add_block(graph, block, NULL);
    eb_graph_set(graph, label, "n", value);
    if (first)
        eb_graph_connect(graph, first, label);
    if (second)
        eb_graph_connect(graph, second, label);
    return label;
}

static eb_error run(eb_graph *graph)
{
    eb_error error = {0};
    emitted[0] = emitted[1] = compared = flushed = worst_lead = 0;
    alarm(HANG_S);
    bool ok = eb_graph_run_threaded(graph, NULL, &error);
    alarm(0);
    assert_int_equal(ok, !error.fault);
    eb_graph_destroy(graph);
    return error;
}

static void a_diamond_with_a_long_delay_does_not_deadlock(void **state)
{
    (void)state;
    eb_graph *graph = eb_graph_create();
    const char *ramp = add(graph, &ramp_block, 0, NULL, NULL);
    add(graph, &compare_block, 0, ramp, add(graph, &delay_block, FRAMES / 2, ramp, NULL));
    assert_string_equal(run(graph).message, "");
    assert_int_equal(compared, FRAMES);
}

/* Each comparer holds back the source that the other one needs. */
static void crossed_delays_between_two_sources_do_not_deadlock(void **state)
{
    (void)state;
    eb_graph *graph = eb_graph_create();
    const char *one = add(graph, &ramp_block, 0, NULL, NULL);
    const char *other = add(graph, &ramp_block, 0, NULL, NULL);
    add(graph, &compare_block, 0, one, add(graph, &delay_block, FRAMES / 4, other, NULL));
    add(graph, &compare_block, 0, other, add(graph, &delay_block, FRAMES / 4, one, NULL));
    assert_string_equal(run(graph).message, "");
    assert_int_equal(compared, 2 * FRAMES);
}

static void a_fast_source_waits_for_a_slow_one(void **state)
{
    (void)state;
    eb_graph *graph = eb_graph_create();
    const char *fast = add(graph, &ramp_block, 0, NULL, NULL);
    add(graph, &compare_block, 0, fast, add(graph, &ramp_block, 5000, NULL, NULL));
    assert_string_equal(run(graph).message, "");
    assert_int_equal(compared, FRAMES);
    assert_in_range(worst_lead, 1, FRAMES / 2);
}

static void a_failure_stops_every_thread_and_flushes_nothing(void **state)
{
    (void)state;
    eb_graph *graph = eb_graph_create();
    const char *ramp = add(graph, &ramp_block, 0, NULL, NULL);
    add(graph, &compare_block, 0, ramp, ramp);
    add(graph, &compare_block, CHUNK, ramp, ramp);
    eb_error error = run(graph);
    assert_string_equal(error.block, "compare_2");
    assert_string_equal(error.message, "broke");
    assert_int_equal(flushed, 0);
    assert_true(emitted[0] < FRAMES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_diamond_with_a_long_delay_does_not_deadlock),
        cmocka_unit_test(crossed_delays_between_two_sources_do_not_deadlock),
        cmocka_unit_test(a_fast_source_waits_for_a_slow_one),
        cmocka_unit_test(a_failure_stops_every_thread_and_flushes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
