#include "tests/unit/support/tones.h"

enum {
    DEPTHS = 200,
    ROWS = 2000
};

static double bump(double from_centre)
{
    return exp(-0.5 * pow(from_centre / 5, 2));
}

/* Ringing, a still echo brighter than the wall, and a wall that is elsewhere after 15 s. */
static test_signal chest(double early_wall, double late_wall)
{
    test_signal rows = test_signal_create(EB_REAL, DEPTHS, 50, ROWS);
    uint64_t seed = 2;
    for (size_t row = 0; row < ROWS; row++) {
        double wall = (row < 750 ? early_wall : late_wall) + 2 * sin(0.15 * (double)row);
        for (size_t i = 0; i < DEPTHS; i++)
            ((float *)rows.items)[row * DEPTHS + i] =
                (float)(250 * exp(-(double)i / 12) + 150 * bump((double)i - 180) +
                        60 * bump((double)i - wall) + 8 * test_uniform(&seed));
    }
    return rows;
}

static void the_window_is_centred_on_what_moves_and_gives_its_mean(void **state)
{
    (void)state;
    test_signal in[2] = {0};
    in[0] = chest(70, 70);
    test_result result = test_run_ok("depth_window", "", in);
    assert_near(test_last_measure(&result.out[1], "depth_mm"), 77, 0.1);
    assert_int_equal(result.out[0].count, ROWS);
    const float *rows = in[0].items, *motion = result.out[3].items;
    for (size_t row = 0; row < ROWS; row += 99) {
        double sum = 0;
        for (size_t i = 50; i <= 90; i++) /* the paper's own window */
            sum += rows[row * DEPTHS + i];
        assert_near(((float *)result.out[0].items)[row], sum / 41, 1e-4);
        assert_near(motion[2 * row], sum / 41, 1e-4);
        assert_near(motion[2 * row + 1], -2.2 * sin(0.15 * (double)row), 0.3);
    }
    test_result_free(&result);
    free(in[0].items);
}

static void the_window_follows_the_wall_and_marks_the_move(void **state)
{
    (void)state;
    test_signal in[2] = {0};
    in[0] = chest(70, 130);
    test_result result = test_run("depth_window", "", in, 4);
    assert_near(test_last_measure(&result.out[1], "depth_mm"), 143, 3);
    size_t marks = 0;
    for (size_t row = 0; row < ROWS; row++)
        marks += isnan(((float *)result.out[0].items)[row]) != 0;
    assert_int_equal(marks, 1);
    test_result_free(&result);
    free(in[0].items);
}

static void noise_alone_has_no_depth(void **state)
{
    (void)state;
    test_signal in[2] = {0};
    in[0] = test_signal_create(EB_REAL, DEPTHS, 50, ROWS);
    uint64_t seed = 3;
    for (size_t i = 0; i < (size_t)ROWS * DEPTHS; i++)
        ((float *)in[0].items)[i] = (float)test_normal(&seed);
    test_result result = test_run_ok("depth_window", "", in);
    assert_true(isnan(test_last_measure(&result.out[1], "depth_mm")));
    for (size_t row = 0; row < ROWS; row++)
        assert_near(((float *)result.out[0].items)[row], 0, 1.5);
    test_result_free(&result);
    free(in[0].items);
}

static void the_detector_ignores_phase_and_the_comparator_follows_it(void **state)
{
    (void)state;
    test_signal raw = test_signal_create(EB_REAL, 1000, 50, 5);
    for (size_t row = 0; row < raw.count; row++)
        for (size_t i = 0; i < 1000; i++)
            ((float *)raw.items)[row * 1000 + i] =
                (float)(128 + 40 * cos(2 * M_PI * (double)i / 5 + M_PI / 4 * (double)row));
    test_result result = test_run_ok("echo_envelope", "echo_rate_hz=5M", &raw);
    assert_int_equal(result.out[0].stream.channels, 140);
    for (size_t row = 0; row < raw.count; row++)
        for (size_t i = 0; i < 140; i++) {
            assert_near(((float *)result.out[0].items)[row * 140 + i], 40, 0.2);
            assert_near(((float *)result.out[1].items)[row * 140 + i],
                        20 * (1 - cos(M_PI / 4 * (double)row)), 0.2);
        }
    test_result_free(&result);
    free(raw.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_window_is_centred_on_what_moves_and_gives_its_mean),
        cmocka_unit_test(the_window_follows_the_wall_and_marks_the_move),
        cmocka_unit_test(noise_alone_has_no_depth),
        cmocka_unit_test(the_detector_ignores_phase_and_the_comparator_follows_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
