/* What the papers work out from a pulse or its beats: a rate, corrections and sinus arrhythmia. */
#include "tests/unit/support/tones.h"

static test_signal events_apart(eb_event_type type, const double *intervals_ms, size_t count)
{
    test_signal events = test_signal_create(EB_EVENTS, 1, 0, count + 1);
    eb_event *event = events.items;
    event[0] = eb_event_at(type, 0);
    for (size_t i = 0; i < count; i++) {
        event[i + 1] = eb_event_at(type, event[i].t_s + intervals_ms[i] / 1000);
        event[i + 1].interval_ms = intervals_ms[i];
    }
    return events;
}

/* A corrected interval is expected as a negative number. */
static void assert_corrects(const double *given_ms, size_t given, const double *wanted_ms,
                            size_t wanted)
{
    test_signal in = events_apart(EB_BEAT, given_ms, given);
    test_result result = test_run_ok("interval_corrector", "", &in);
    assert_int_equal(result.out[0].count, wanted + 1);
    for (size_t i = 0; i < wanted; i++) {
        const eb_event *beat = (const eb_event *)result.out[0].items + i + 1;
        assert_near(beat->corrected ? -beat->interval_ms : beat->interval_ms, wanted_ms[i], 1e-9);
    }
    test_result_free(&result);
    free(in.items);
}

static void long_intervals_are_replaced_and_short_ones_skipped(void **state)
{
    (void)state;
    assert_corrects((double[]){900, 1000, 1100, 1301}, 4, (double[]){900, 1000, 1100, -1100}, 4);
    assert_corrects((double[]){900, 1000, 1100, 1299}, 4, (double[]){900, 1000, 1100, 1299}, 4);
    assert_corrects((double[]){900, 1000, 1100, 699, 351}, 5, (double[]){900, 1000, 1100, -1050},
                    4);
    assert_corrects((double[]){900, 1000, 1100, 701}, 4, (double[]){900, 1000, 1100, 701}, 4);
}

static void a_bad_start_does_not_last(void **state)
{
    (void)state;
    assert_corrects((double[]){500, 500, 500, 900, 900, 900, 900}, 7,
                    (double[]){500, 500, 500, -500, -500, -500, 900}, 7);
}

static void sinus_arrhythmia_is_the_swing_that_follows_the_breath(void **state)
{
    (void)state;
    double beats_ms[400], breaths_ms[70], t_s = 0;
    uint64_t seed = 1;
    for (size_t i = 0; i < 400; t_s += beats_ms[i++] / 1000)
        beats_ms[i] = 850 - 40 * cos(2 * M_PI * t_s / 5 - M_PI / 6) + 30 * test_normal(&seed);
    for (size_t i = 0; i < 70; i++)
        breaths_ms[i] = 5000;
    test_signal in[] = {events_apart(EB_BEAT, beats_ms, 400),
                        events_apart(EB_BREATH, breaths_ms, 70)};
    test_result result = test_run("sinus_arrhythmia", "", in, 6);
    assert_near(test_last_measure(&result.out[0], "rsa_ms"), 80, 10);
    assert_near(test_last_measure(&result.out[0], "rsa_phase_deg"), 30, 10);
    test_result_free(&result);
    free(in[0].items);
    free(in[1].items);
}

static void the_fft_rate_holds_under_noise_and_breathing_and_is_null_without_signal(void **state)
{
    (void)state;
    test_signal in = test_tone(1.234, 500, 32);
    uint64_t seed = 1;
    for (size_t i = 0; i < in.count; i++)
        ((float *)in.items)[i] += (float)(100 + 20 * sin((double)i / 300) + 7 * test_normal(&seed));
    test_result result = test_run_ok("fft_rate", "", &in);
    assert_near(test_last_measure(&result.out[0], "fft_rate_bpm"), 74.04, 0.2);
    test_result_free(&result);
    memset(in.items, 0, in.count * sizeof(float));
    result = test_run_ok("fft_rate", "", &in);
    assert_true(isnan(test_last_measure(&result.out[0], "fft_rate_bpm")));
    test_result_free(&result);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_intervals_are_replaced_and_short_ones_skipped),
        cmocka_unit_test(a_bad_start_does_not_last),
        cmocka_unit_test(sinus_arrhythmia_is_the_swing_that_follows_the_breath),
        cmocka_unit_test(the_fft_rate_holds_under_noise_and_breathing_and_is_null_without_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
