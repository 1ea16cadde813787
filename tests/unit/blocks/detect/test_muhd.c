/* The figures of Franceschini et al., "MUHD", from channel_scorer and peak_picker. */
#include "tests/unit/support/harness.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum {
    RATE_HZ = 200,
    MOST_EVENTS = 256
};
static const double pulse_hz = 1;

/* An XOR gate's output for a phase, given in the volts that it would be without folding. */
static float gate(double unfolded_v)
{
    return (float)fabs(remainder(unfolded_v, 10));
}

static double amplitude(const test_signal *signal, size_t channel, double frequency_hz)
{
    double complex sum = 0;
    for (size_t i = 0; i < signal->count; i++)
        sum += ((const float *)signal->items)[i * signal->stream.channels + channel] *
               cexp(2 * M_PI * I * frequency_hz * (double)i / RATE_HZ);
    return 2 * cabs(sum) / (double)signal->count;
}

static test_result score_channels(const test_signal *volts)
{
    test_result pulse = test_run_ok("gaussian_bandpass", "", volts);
    test_result best = test_run_ok("channel_scorer", "", (test_signal[]){pulse.out[0], *volts});
    test_result_free(&pulse);
    return best;
}

/* Fig. 2: the target follows a cosine. The first and last channels sit at null points, and give
 * twice the frequency in place of the cosine. */
static void channels_at_a_null_point_lose_the_pulse_and_are_dropped(void **state)
{
    (void)state;
    static const double centre_v[] = {0, 1.5, 3.2, 5}, swing_v[] = {0.5, 0.3, 0.4, 0.5};
    test_signal volts = test_signal_create(EB_REAL, 4, RATE_HZ, (size_t)20 * RATE_HZ);
    for (size_t i = 0; i < volts.count; i++)
        for (size_t c = 0; c < 4; c++)
            ((float *)volts.items)[4 * i + c] =
                gate(centre_v[c] + swing_v[c] * cos(2 * M_PI * pulse_hz * (double)i / RATE_HZ));
    for (size_t c = 0; c < 4; c += 3) {
        assert_near(amplitude(&volts, c, pulse_hz), 0, 1e-3);
        assert_near(amplitude(&volts, c, 2 * pulse_hz), swing_v[c] * 4 / (3 * M_PI), 1e-3);
    }

    test_result best = score_channels(&volts);
    eb_event found[MOST_EVENTS];
    const eb_event *last = found + test_events(found, MOST_EVENTS, &best.out[1], EB_MEASURE) - 5;
    assert_true(isnan(last[0].value) && isnan(last[3].value));
    assert_near(last[2].value / last[1].value, pow(swing_v[2] / swing_v[1], 2), 0.01);
    assert_string_equal(last[4].label, "best_channel");
    assert_near(last[4].value, 3, 0);
    test_result_free(&best);
    free(volts.items);
}

static void the_choice_follows_a_channel_that_drifts_to_the_rail(void **state)
{
    (void)state;
    test_signal volts = test_signal_create(EB_REAL, 2, RATE_HZ, (size_t)60 * RATE_HZ);
    for (size_t i = 0; i < volts.count; i++) {
        double t_s = (double)i / RATE_HZ, pulse = cos(2 * M_PI * pulse_hz * t_s);
        ((float *)volts.items)[2 * i] = gate(3 + t_s / 30 + 0.4 * pulse);
        ((float *)volts.items)[2 * i + 1] = gate(1 + t_s / 30 + 0.2 * pulse);
    }
    test_result best = score_channels(&volts);
    eb_event found[MOST_EVENTS];
    size_t count = test_events(found, MOST_EVENTS, &best.out[1], EB_MEASURE);
    assert_near(found[2].value, 1, 0);
    assert_near(found[count - 1].value, 2, 0);
    test_result_free(&best);
    free(volts.items);
}

static const double first_beat_s = 0.5013, interval_s = 0.9;

static test_signal beats_with_an_artifact(double artifact_s, double artifact_height)
{
    test_signal signal = test_signal_create(EB_REAL, 1, RATE_HZ, (size_t)9 * RATE_HZ);
    for (size_t i = 0; i < signal.count; i++) {
        double t_s = (double)i / RATE_HZ, from_beat_s = remainder(t_s - first_beat_s, interval_s);
        ((float *)signal.items)[i] =
            (float)(exp(-pow(from_beat_s / 0.06, 2)) - 0.1 +
                    artifact_height * exp(-pow((t_s - artifact_s) / 0.06, 2)));
    }
    return signal;
}

/* Fig. 7: an artifact in the window is higher than the beat. */
static void the_prior_rescues_a_beat_from_a_higher_artifact(void **state)
{
    (void)state;
    double beat_s = first_beat_s + 5 * interval_s, artifact_s = beat_s - 0.33;
    test_signal in = beats_with_an_artifact(artifact_s, 1.4);
    test_result with = test_run_ok("peak_picker", "", &in);
    test_result without = test_run_ok("peak_picker", "prior=off", &in);
    eb_event beats[MOST_EVENTS];
    assert_int_equal(test_events(beats, MOST_EVENTS, &with.out[0], EB_BEAT), 10);
    for (size_t i = 0; i < 10; i++)
        assert_near(beats[i].t_s, first_beat_s + (double)i * interval_s, 1e-4);
    test_events(beats, MOST_EVENTS, &without.out[0], EB_BEAT);
    assert_near(beats[5].t_s, artifact_s, 1e-3);
    test_result_free(&with);
    test_result_free(&without);
    free(in.items);
}

static void no_interval_spans_lost_samples(void **state)
{
    (void)state;
    test_signal in = beats_with_an_artifact(0, 0);
    for (size_t i = 700; i < 720; i++)
        ((float *)in.items)[i] = NAN;
    test_result result = test_run_ok("peak_picker", "", &in);
    const eb_event *events = result.out[0].items;
    assert_int_equal(result.out[0].count, 11);
    assert_string_equal(events[4].label, "dropout");
    assert_near(events[4].t_s, 3.5, 1e-9);
    assert_near(events[4].end_s, 3.6, 1e-9);
    assert_true(isnan(events[5].interval_ms));
    assert_near(events[6].interval_ms, 1000 * interval_s, 0.1);
    test_result_free(&result);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(channels_at_a_null_point_lose_the_pulse_and_are_dropped),
        cmocka_unit_test(the_choice_follows_a_channel_that_drifts_to_the_rail),
        cmocka_unit_test(the_prior_rescues_a_beat_from_a_higher_artifact),
        cmocka_unit_test(no_interval_spans_lost_samples),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
