#include "tests/unit/support/tones.h"

#include <gsl/gsl_statistics_float.h>

#include "kernels/burg.h"

enum {
    BINS = 36
};

static float *samples(const test_signal *signal)
{
    return signal->items;
}

static void burg_recovers_a_known_model(void **state)
{
    (void)state;
    enum {
        COUNT = 20000
    };
    static double forward[COUNT], backward[COUNT];
    uint64_t seed = 1;
    for (size_t n = 2; n < COUNT; n++) {
        forward[n] = backward[n] =
            1.5 * forward[n - 1] - 0.8 * forward[n - 2] + 2 * test_normal(&seed);
    }
    double found[5], wanted[] = {1, -1.5, 0.8, 0, 0};
    assert_near(eb_burg(found, forward, backward, 4, COUNT), 4, 0.15);
    for (size_t i = 0; i < 5; i++)
        assert_near(found[i], wanted[i], 0.04);
}

static void burg_parts_lines_that_are_closer_than_its_window_allows_fourier(void **state)
{
    (void)state;
    test_signal in = test_tone(30, 250, 1); /* a tapered 0.2 s blurs over 10 Hz */
    uint64_t seed = 1;
    for (size_t i = 0; i < in.count; i++)
        samples(&in)[i] +=
            (float)(sin(2 * M_PI * 38 * (double)i / 250) + 1e-3 * test_normal(&seed));
    test_result result = test_run_ok("burg_spectrogram", "window_s=0.2", &in);
    assert_near(result.out[0].stream.start_s, 0.098, 1e-9);
    assert_int_equal(result.out[0].stream.channels, BINS);
    for (size_t row = 0; row < result.out[0].count; row++) {
        const float *db = samples(&result.out[0]) + row * BINS;
        assert_true(fminf(db[15], db[19]) > db[17] + 6);
    }
    test_result_free(&result);
    free(in.items);
}

static void gain_is_set_by_the_still_times_alone(void **state)
{
    (void)state;
    test_signal in[2] = {test_tone(20, 200, 22), test_signal_create(EB_REAL, 1, 30, 660)};
    for (size_t i = 0; i < in[0].count; i++)
        samples(&in[0])[i] *= i >= 3000 && i < 3200 ? 0.05F : i < 1468 ? 0.1F : 0.01F;
    for (size_t i = 440; i < 490; i++)
        samples(&in[1])[i] = -11;
    for (uint64_t seed = 0; seed < 3; seed++) {
        test_result result = test_run("doppler_gain", "", in, seed);
        assert_near(samples(&result.out[0])[1400], 0.5, 0.03);
        assert_near(samples(&result.out[0])[2500], 0.5, 0.03);
        assert_near(samples(&result.out[0])[3150], 2.5, 0.15);
        assert_near(samples(&result.out[0])[3500], 0.5, 0.03);
        test_result_free(&result);
    }
    free(in[0].items);
    free(in[1].items);
}

static void approach_is_positive_and_blind_pixels_do_not_count(void **state)
{
    (void)state;
    test_signal pixels = test_signal_create(EB_REAL, 3, 30, 150);
    for (size_t i = 0; i < 3 * pixels.count; i++)
        samples(&pixels)[i] = i % 7 ? (float)(0.8 - 0.02 * floor((double)i / 3) / 30) : 0;
    test_result result = test_run_ok("body_velocity", "unit=m", &pixels);
    test_result misread = test_run_ok("body_velocity", "", &pixels);
    assert_near(samples(&result.out[0])[75], 20, 0.05);
    assert_string_equal(result.warning, "");
    assert_contains(misread.warning, "`unit`");
    test_result_free(&result);
    test_result_free(&misread);
    free(pixels.items);
}

/* At 24 GHz a bin of 2 Hz is 12.5 mm/s. The body goes to and fro at 4 bins, and the heart is at 15.
 */
static void the_body_is_taken_out_and_the_heart_is_shifted_back(void **state)
{
    (void)state;
    test_signal in[2] = {test_signal_create(EB_REAL, BINS, 50, 1000),
                         test_signal_create(EB_REAL, 1, 30, 600)};
    in[0].stream.wavelength_mm = 12.5;
    for (size_t i = 0; i < in[1].count; i++)
        samples(&in[1])[i] = i / 60 % 2 ? -50 : 50;
    for (size_t row = 0; row < in[0].count; row++) {
        samples(&in[0])[row * BINS + 4] = 40;
        samples(&in[0])[row * BINS + (row / 100 % 2 ? 11 : 19)] = row % 50 == 25 ? 10 : 0;
    }
    test_result result = test_run_ok("body_subtractor", "", in),
                cut = test_run("body_subtractor", "", in, 9);
    assert_memory_equal(result.out[0].items, cut.out[0].items, sizeof(float) * BINS * 1000);
    for (size_t row = 25; row < 1000; row += 50)
        for (size_t bin = 0; bin < BINS; bin++)
            assert_near(samples(&result.out[0])[row * BINS + bin], bin == 15 ? 10 : 0, 0.5);
    test_result_free(&result);
    test_result_free(&cut);
    free(in[0].items);
    free(in[1].items);
}

static void the_matcher_learns_a_chirp_that_has_no_more_power_than_its_surroundings(void **state)
{
    (void)state;
    test_signal in = test_signal_create(EB_REAL, 10, 50, 1000);
    uint64_t seed = 8;
    size_t starts[32] = {0}, count = 0;
    for (size_t at = 20; at < 950; at += 38 + (size_t)(12 * test_uniform(&seed)))
        starts[count++] = at;
    for (size_t row = 0, beat = 0; row < in.count; row++) {
        beat += beat + 1 < count && row >= starts[beat + 1];
        size_t since = row - starts[beat];
        samples(&in)[row * 10 + (since < 20 ? since / 2 : (size_t)(10 * test_uniform(&seed)))] = 1;
    }
    test_result result = test_run_ok("pattern_matcher", "", &in);
    const float *scores = samples(&result.out[0]);
    size_t lag = gsl_stats_float_max_index(scores + starts[1] - 8, 1, 36);
    for (size_t beat = 0; beat < count; beat++)
        assert_int_equal(gsl_stats_float_max_index(scores + starts[beat] - 8, 1, 36), lag);
    test_result_free(&result);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(burg_recovers_a_known_model),
        cmocka_unit_test(burg_parts_lines_that_are_closer_than_its_window_allows_fourier),
        cmocka_unit_test(gain_is_set_by_the_still_times_alone),
        cmocka_unit_test(approach_is_positive_and_blind_pixels_do_not_count),
        cmocka_unit_test(the_body_is_taken_out_and_the_heart_is_shifted_back),
        cmocka_unit_test(the_matcher_learns_a_chirp_that_has_no_more_power_than_its_surroundings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
