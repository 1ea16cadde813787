#include "tests/unit/support/tones.h"

static void every_peak_is_found_between_samples_even_where_two_fit_the_window(void **state)
{
    (void)state;
    static const double intervals_s[] = {0.56, 0.83, 1.41};
    for (size_t i = 0; i < 3; i++) {
        test_signal in = test_tone(1 / intervals_s[i], 20, 20.5 * intervals_s[i]);
        for (size_t n = 0; n < in.count; n++) /* so that the later of two is always the higher */
            ((float *)in.items)[n] *= 1 + 0.001F * (float)n;
        test_result result = test_run_ok("window_peaks", "", &in);
        eb_event beats[32];
        assert_int_equal(test_events(beats, 32, &result.out[0], EB_BEAT), 20);
        for (size_t beat = 0; beat < 20; beat++)
            assert_near(beats[beat].t_s, (double)(beat + 1) * intervals_s[i], 0.002);
        test_result_free(&result);
        free(in.items);
    }
}

static void no_interval_spans_a_gap_or_a_silence(void **state)
{
    (void)state;
    test_signal in = test_tone(1, 100, 20);
    for (size_t n = 540; n < 560; n++)
        ((float *)in.items)[n] = NAN;
    memset((float *)in.items + 1225, 0, 250 * sizeof(float));
    test_result result = test_run_ok("window_peaks", "", &in);
    eb_event beats[32], gap;
    assert_int_equal(test_events(beats, 32, &result.out[0], EB_BEAT), 17);
    for (size_t i = 0; i < 17; i++)
        assert_int_equal(isnan(beats[i].interval_ms) != 0, i == 0 || i == 5 || i == 12);
    assert_int_equal(test_events(&gap, 1, &result.out[0], EB_GAP), 1);
    assert_near(gap.t_s, 5.4, 1e-9);
    assert_near(gap.end_s, 5.6, 1e-9);
    test_result_free(&result);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_peak_is_found_between_samples_even_where_two_fit_the_window),
        cmocka_unit_test(no_interval_spans_a_gap_or_a_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
