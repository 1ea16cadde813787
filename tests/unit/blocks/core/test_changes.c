#include "tests/unit/support/harness.h"

#include <malloc.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include <echobeat/node.h>
#include <echobeat/registry.h>

enum {
    RATE_HZ = 100,
    MOST_FRAMES = 200 * RATE_HZ
};

/* A block with one input, fed a tone. */
typedef struct {
    eb_settings *settings;
    eb_node *node;
    eb_error error;
    char warning[768];
    size_t taken, given;
    float out[MOST_FRAMES];
    double last_interval_ms;
    atomic_bool is_done;
} rig;

static rig r;

static bool deliver(void *user, size_t port, const void *items, size_t count)
{
    (void)user;
    bool are_events = eb_settings_block(r.settings)->outputs[port].type == EB_EVENTS;
    for (size_t i = 0; i < count; i++) {
        if (!are_events) {
            r.out[r.given++ % MOST_FRAMES] = ((const float *)items)[i];
        } else if (((const eb_event *)items)[i].type == EB_BEAT) {
            r.last_interval_ms = ((const eb_event *)items)[i].interval_ms;
        }
    }
    return true;
}

static void warn(void *user, const char *message)
{
    (void)user;
    (void)snprintf(r.warning, sizeof r.warning, "%s", message);
}

static void start(const char *name)
{
    memset(&r, 0, sizeof r);
    r.settings = eb_settings_create(eb_registry_find(name, &r.error));
    r.node = eb_node_create(name, r.settings, (size_t[EB_MAX_PORTS]){1},
                            &(eb_node_io){.deliver = deliver, .warn = warn}, &r.error);
    assert_true(eb_node_start(r.node));
    assert_true(eb_node_describe(r.node, 0,
                                 &(eb_stream){.type = EB_REAL, .channels = 1, .rate_hz = RATE_HZ}));
}

static int stop(void **state)
{
    (void)state;
    eb_node_destroy(r.node);
    eb_settings_destroy(r.settings);
    return (int)r.error.fault;
}

static void feed(double tone_hz, size_t seconds)
{
    for (size_t i = 0; i < seconds * RATE_HZ; i++) {
        float sample = (float)sin(2 * M_PI * tone_hz * (double)r.taken++ / RATE_HZ);
        eb_node_push(r.node, 0, &sample, 1);
    }
}

static double last_peak(void)
{
    double peak = 0;
    for (size_t i = r.given - RATE_HZ; i < r.given; i++)
        peak = fmax(peak, fabsf(r.out[i]));
    return peak;
}

static void change(const char *name, const char *value)
{
    assert_int_equal(eb_node_change(r.node, name, value, 0, &r.error), EB_CHANGE_QUEUED);
}

static void a_band_moves_with_no_gap_and_no_allocation(void **state)
{
    (void)state;
    start("gaussian_bandpass");
    feed(15, 12);
    assert_near(last_peak(), 0, 0.01);
    size_t in_use = mallinfo2().uordblks;
    change("low_hz", "8"); /* alone, it would be above high_hz */
    change("high_hz", "30");
    feed(15, 1);
    assert_int_equal(mallinfo2().uordblks, in_use);
    assert_near(last_peak(), 1, 0.01);
    assert_true(eb_node_end(r.node, 0, 13));
    assert_int_equal(r.given, r.taken);
    assert_string_equal(r.warning, "");
}

static void a_refused_value_spares_the_run_and_other_changes(void **state)
{
    (void)state;
    start("gaussian_bandpass");
    feed(3, 12);
    change("high_hz", "80");
    feed(3, 1);
    assert_contains(r.warning, "high_hz=80 is refused: high_hz must lie between");
    assert_near(last_peak(), 1, 0.01);
    change("low_hz", "90");
    change("high_hz", "1");
    feed(3, 1);
    assert_contains(r.warning, "low_hz=90 is refused");
    assert_near(last_peak(), 0, 0.01);
}

static void what_cannot_change_is_refused_at_once(void **state)
{
    (void)state;
    start("gaussian_bandpass");
    const char *const cases[][3] = {
        {"low_hz", "-1", "from 0.01 to 100"},
        {"length_s", "4", "these can change: low_hz, high_hz, skirt"},
        {"width", "1", "no parameter 'width'"},
        {"low_hz", "1.000000000000000000000000000000000000000000000000001", "characters"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        eb_error error = {0};
        assert_int_equal(eb_node_change(r.node, cases[i][0], cases[i][1], 0, &error),
                         EB_CHANGE_REFUSED);
        assert_contains(error.message, cases[i][2]);
    }
}

static void *feed_until_done(void *user)
{
    while (!r.is_done)
        feed(3, 1);
    return user;
}

static void another_thread_hears_the_answer(void **state)
{
    (void)state;
    start("gaussian_bandpass");
    pthread_t feeder;
    pthread_create(&feeder, NULL, feed_until_done, NULL);
    eb_error error = {0};
    eb_change_outcome good = eb_node_change(r.node, "high_hz", "2", 60, &error);
    eb_change_outcome bad = eb_node_change(r.node, "low_hz", "3", 60, &error);
    r.is_done = true;
    pthread_join(feeder, NULL);
    assert_int_equal(good, EB_CHANGE_MADE);
    assert_int_equal(bad, EB_CHANGE_REFUSED);
    assert_contains(error.message, "not at 2");
}

static void the_picker_takes_a_longer_window_and_a_shorter(void **state)
{
    (void)state;
    start("peak_picker");
    feed(0.25, 20);
    assert_true(isnan(r.last_interval_ms));
    change("window_s", "5");
    change("min_distance_s", "2");
    feed(0.25, 26);
    assert_near(r.last_interval_ms, 4000, 1);
    change("window_s", "0.5");
    change("min_distance_s", "0.2");
    feed(2.5, 10);
    assert_near(r.last_interval_ms, 400, 1);
}

/* A name that is misspelt among a block's changes would be passed over in silence. */
static void every_listed_change_is_a_parameter(void **state)
{
    (void)state;
    for (const eb_block *const *block = eb_registry_list(&r.error); *block; block++) {
        const eb_changes *changes = eb_registry_changes(*block);
        char name[64];
        for (const char *rest = changes ? changes->params : ""; sscanf(rest, "%63[^|]", name) == 1;
             rest += strlen(name) + (rest[strlen(name)] == '|'))
            if (!eb_param_can_change(*block, name))
                fail_msg("%s.%s cannot change", (*block)->name, name);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_band_moves_with_no_gap_and_no_allocation, stop),
        cmocka_unit_test_teardown(a_refused_value_spares_the_run_and_other_changes, stop),
        cmocka_unit_test_teardown(what_cannot_change_is_refused_at_once, stop),
        cmocka_unit_test_teardown(another_thread_hears_the_answer, stop),
        cmocka_unit_test_teardown(the_picker_takes_a_longer_window_and_a_shorter, stop),
        cmocka_unit_test(every_listed_change_is_a_parameter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
