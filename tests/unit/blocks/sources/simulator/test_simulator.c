#include "tests/unit/support/harness.h"

#include <math.h>

#include <echobeat/node.h>
#include <echobeat/registry.h>

typedef struct {
    size_t frames;
    double last_mm, largest_step_mm, beat_ms, breath_ms;
} observer;

static bool observe(void *user, size_t port, const void *items, size_t count)
{
    observer *o = user;
    for (size_t i = 0; i < count && port == 0; i++) {
        double mm = ((const float *)items)[i];
        o->largest_step_mm = o->frames++ ? fmax(o->largest_step_mm, fabs(mm - o->last_mm)) : 0;
        o->last_mm = mm;
    }
    for (size_t i = 0; i < count && port == 1; i++) {
        const eb_event *event = (const eb_event *)items + i;
        *(event->type == EB_BEAT ? &o->beat_ms : &o->breath_ms) = event->interval_ms;
    }
    return true;
}

static void the_rates_change_with_no_jump_in_the_motion(void **state)
{
    (void)state;
    static const char *const values[][2] = {{"scene", "displacement"},
                                            {"rate_hz", "2000"},
                                            {"noise", "0"},
                                            {"variability_percent", "0"},
                                            {"breath_variability_percent", "0"}};
    eb_error error = {0};
    observer o = {0};
    eb_settings *settings = eb_settings_create(eb_registry_find("simulator", &error));
    for (size_t i = 0; i < sizeof values / sizeof *values; i++)
        assert_true(eb_settings_set(settings, values[i][0], values[i][1], &error));
    eb_node *node = eb_node_create("simulator", settings, (size_t[EB_MAX_PORTS]){0},
                                   &(eb_node_io){.user = &o, .deliver = observe}, &error);
    assert_true(eb_node_start(node));
    while (o.frames < 20000)
        eb_node_step(node);
    assert_near(o.beat_ms, 60000.0 / 66, 1e-6);

    assert_int_equal(eb_node_change(node, "heart_rate_bpm", "150", 0, &error), EB_CHANGE_QUEUED);
    assert_int_equal(eb_node_change(node, "breath_rate_bpm", "30", 0, &error), EB_CHANGE_QUEUED);
    while (o.frames < 50000)
        eb_node_step(node);
    assert_near(o.beat_ms, 400, 1e-6);
    assert_near(o.breath_ms, 2000, 1e-6);
    assert_true(o.largest_step_mm < 0.01); /* the steepest upstroke takes 0.006 */
    eb_node_destroy(node);
    eb_settings_destroy(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_rates_change_with_no_jump_in_the_motion)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
