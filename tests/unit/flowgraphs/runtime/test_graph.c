/* Graphs, chains and the promises that a host makes to its blocks, under both schedulers. */
#include "tests/unit/support/harness.h"

#include <math.h>
#include <string.h>

#include "flowgraphs/runtime/graph_parts.h"

typedef bool scheduler(const eb_graph *, const eb_graph_hooks *, eb_error *);
static scheduler *const schedulers[] = {eb_graph_run_fused, eb_graph_run_threaded};
enum {
    SCHEDULERS = sizeof schedulers / sizeof *schedulers
};

/* A source whose samples are their own times. */
typedef struct {
    eb_stream stream;
    uint64_t frame;
} clock_source;

static eb_status clock_create(void *state, eb_host *host)
{
    clock_source *s = state;
    s->stream = (eb_stream){.type = EB_REAL, .channels = 1, .rate_hz = eb_number(host, "rate_hz")};
    eb_limit_duration(host, 10);
    eb_describe(host, 0, &s->stream);
    return EB_OK;
}

static eb_status clock_work(void *state, eb_host *host, const eb_span *in)
{
    (void)in;
    clock_source *s = state;
    for (int i = 0; i < 77; i++) {
        float t_s = (float)eb_frame_time_s(&s->stream, s->frame++);
        eb_emit(host, 0, &t_s, 1);
    }
    if (s->frame < 770 || !eb_flag(host, "unplug"))
        return EB_OK;
    eb_fail(host, "unplugged");
    return EB_CUT_SHORT;
}

static const eb_block clock_block = {
    .name = "clock",
    .outputs = (const eb_port[]){{.name = "out", .type = EB_REAL}, {0}},
    .params =
        (const eb_param[]){{.name = "rate_hz", .type = EB_NUMBER, .initial = "1000", .max = 1e6},
                           {.name = "unplug", .type = EB_FLAG, .initial = "off"},
                           {0}},
    .state_size = sizeof(clock_source),
    .create = clock_create,
    .work = clock_work,
};

static struct {
    size_t counts[2];
    float latest[2];
    double worst_lead_s, end_s;
} seen;

static eb_status probe_work(void *state, eb_host *host, const eb_span *in)
{
    (void)state;
    (void)host;
    for (int port = 0; port < 2; port++) {
        seen.counts[port] += in[port].count;
        if (in[port].count)
            seen.latest[port] = ((const float *)in[port].items)[in[port].count - 1];
    }
    seen.worst_lead_s = fmax(seen.worst_lead_s, fabsf(seen.latest[0] - seen.latest[1]));
    return EB_OK;
}

static eb_status probe_flush(void *state, eb_host *host)
{
    (void)state;
    seen.end_s = eb_end_s(host);
    return EB_OK;
}

static const eb_block probe_block = {
    .name = "probe",
    .inputs = (const eb_port[]){{.name = "a", .type = EB_REAL},
                                {.name = "b", .type = EB_REAL, .optional = true},
                                {0}},
    .work = probe_work,
    .flush = probe_flush,
};

static eb_graph *probed_clock(void)
{
    memset(&seen, 0, sizeof seen);
    eb_graph *graph = eb_graph_create();
    eb_graph_add_block(graph, &clock_block, NULL);
    eb_graph_add_block(graph, &probe_block, NULL);
    eb_graph_connect(graph, "clock", "probe");
    return graph;
}

static void inputs_at_different_rates_advance_together(void **state)
{
    (void)state;
    for (size_t i = 0; i < SCHEDULERS; i++) {
        eb_graph *graph = probed_clock();
        assert_string_equal(eb_graph_add_block(graph, &clock_block, NULL), "clock_2");
        eb_graph_assign(graph, "clock_2.rate_hz=30");
        eb_graph_connect(graph, "clock_2", "probe");
        eb_error error = {0};
        assert_true(schedulers[i](graph, NULL, &error));
        assert_int_equal(seen.counts[0], 10000);
        assert_int_equal(seen.counts[1], 300);
        assert_near(seen.worst_lead_s, 0, 1.0 / 30);
        assert_near(seen.end_s, 10, 0);
        eb_graph_destroy(graph);
    }
}

static void a_source_that_is_cut_short_flushes_and_then_fails(void **state)
{
    (void)state;
    for (size_t i = 0; i < SCHEDULERS; i++) {
        eb_graph *graph = probed_clock();
        eb_graph_set(graph, "clock", "unplug", "on");
        eb_error error = {0};
        assert_false(schedulers[i](graph, NULL, &error));
        assert_string_equal(error.message, "unplugged");
        assert_string_equal(error.block, "clock");
        assert_int_equal(seen.counts[0], 770);
        assert_near(seen.end_s, 0.77, 1e-9);
        eb_graph_destroy(graph);
    }
}

static void chains_have_quotes_labels_and_branches(void **state)
{
    (void)state;
    eb_graph *graph = eb_graph_create();
    eb_graph_parse_chain(graph, "simulator scene=xor name=s!gaussian_bandpass ! channel_scorer ! "
                                "peak_picker ! result_sink path='a \"b\"; c!.json' ;\n"
                                "s.out ! channel_scorer.volts; channel_scorer. ! result_sink.");
    eb_error error = {0};
    assert_true(eb_graph_check(graph, &error));
    assert_int_equal(graph->vertex_count, 5);
    assert_int_equal(graph->edge_count, 6);
    assert_int_equal(eb_graph_find(graph, "result_sink")->senders[0], 2);
    assert_string_equal(eb_settings_text(eb_graph_find(graph, "result_sink")->settings, "path"),
                        "a \"b\"; c!.json");
    eb_graph_destroy(graph);
}

static void faulty_chains_are_refused_with_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "no blocks"},
        {"simulatr", "no block 'simulatr'"},
        {"simulator !", "both sides"},
        {"! simulator", "both sides"},
        {"simulator peak_picker", "Put ! between"},
        {"simulator scene='xor", "closing '"},
        {"simulator seed=-1", "seed must be"},
        {"simulator name=a ; simulator name=a", "two blocks"},
        {"simulator name=a-b", "cannot be a label"},
        {"peak_picker", "nothing is connected to peak_picker.in"},
        {"simulator ! peak_picker ! gaussian_bandpass", "cannot connect"},
        {"simulator ! peak_picker ; simulator. ! peak_picker.", "already connected"},
        {"simulator ! result_sink ; simulator. ! result_sink.", "twice"},
        {"vital_rates name=a ! vital_rates ! a.", "loop"},
        {"nowhere.out ! result_sink", "no block 'nowhere'"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        eb_graph *graph = eb_graph_create();
        eb_graph_parse_chain(graph, cases[i][0]);
        eb_error error = {0};
        assert_false(eb_graph_check(graph, &error));
        assert_int_equal(error.fault, EB_BAD_USAGE);
        assert_contains(error.message, cases[i][1]);
        eb_graph_destroy(graph);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(inputs_at_different_rates_advance_together),
        cmocka_unit_test(a_source_that_is_cut_short_flushes_and_then_fails),
        cmocka_unit_test(chains_have_quotes_labels_and_branches),
        cmocka_unit_test(faulty_chains_are_refused_with_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
