/* xor_demod against the ideal gate, whose voltage is in proportion to the phase difference. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/support/harness.h"

#define CARRIER_HZ 40000.0
#define VOLTS_A_MM (5 / (343.0 / 40 / 4)) /* half a turn is a quarter of a wavelength */

/* Each receiver goes once round the circle in a second, from a phase of its own. */
static double phase_rad(size_t receiver, double t_s)
{
    return 2 * M_PI * t_s + receiver;
}

static test_signal record(double rate_hz, size_t channels, size_t reference)
{
    test_signal in = test_signal_create(EB_REAL, channels, rate_hz, lround(1.2 * rate_hz));
    float *out = in.items;
    for (size_t i = 0; i < in.count; i++) {
        double t_s = i / rate_hz, sent_rad = 2 * M_PI * CARRIER_HZ * t_s + 0.1;
        for (size_t c = 1, receiver = 0; c <= channels; c++)
            *out++ =
                c == reference ? sin(sent_rad) : 0.01 * sin(sent_rad + phase_rad(receiver++, t_s));
    }
    return in;
}

static double worst_error_mm(const test_signal *out)
{
    const float *volts = out->items;
    double worst = 0;
    for (size_t i = 20; i < out->count - 20; i++)
        for (size_t c = 0; c < out->stream.channels; c++) {
            double rad = remainder(phase_rad(c, eb_frame_time_s(&out->stream, i)), 2 * M_PI);
            double error = fabs(volts[i * out->stream.channels + c] - 5 * fabs(rad) / M_PI);
            assert_true(isfinite(error));
            worst = fmax(worst, error / VOLTS_A_MM);
        }
    return worst;
}

/* The signs alone give steps of 0.18 mm at 192 kS/s, and 0.36 mm at 96 kS/s. */
static void resolves_a_fiftieth_of_a_millimetre(void **state)
{
    (void)state;
    const struct {
        double rate_hz;
        size_t channels, reference;
    } cases[] = {{192000, 2, 2}, {96000, 2, 1}, {96000, 5, 3}, {160000, 2, 2}, {88200, 3, 3}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char settings[40];
        (void)snprintf(settings, sizeof settings, "reference_channel=%zu", cases[i].reference);
        test_signal in = record(cases[i].rate_hz, cases[i].channels, cases[i].reference);
        test_result r = test_run_ok("xor_demod", settings, &in);
        assert_int_equal(r.out[0].stream.channels, cases[i].channels - 1);
        assert_near(r.out[0].stream.rate_hz, 200, 0);
        assert_near(r.out[0].stream.wavelength_mm, 8.575, 1e-9);
        assert_string_equal(r.out[0].stream.unit, "V");
        assert_near(worst_error_mm(&r.out[0]), 0, 0.02);
        test_result_free(&r);
        free(in.items);
    }
}

static void spoilt_samples_keep_their_mark_however_it_is_cut(void **state)
{
    (void)state;
    test_signal in = record(96000, 3, 3);
    float(*frames)[3] = in.items;
    frames[48000][0] = INFINITY;
    frames[72000][2] = NAN;
    test_result r = test_run_ok("xor_demod", "", &in), cut = test_run("xor_demod", "", &in, 3);
    const float(*volts)[2] = r.out[0].items;
    assert_true(isinf(volts[100][0]) && isfinite(volts[100][1]));
    assert_true(isnan(volts[150][0]) && isnan(volts[150][1]));
    assert_true(isfinite(volts[125][0]) && isfinite(volts[175][1]));
    assert_int_equal(cut.out[0].count, 240);
    assert_memory_equal(cut.out[0].items, volts, 240 * sizeof *volts);
    test_result_free(&r);
    test_result_free(&cut);
    free(in.items);
}

static void one_channel_is_refused(void **state)
{
    (void)state;
    test_signal in = record(96000, 1, 1);
    test_result r = test_run("xor_demod", "", &in, 0);
    assert_contains(r.error.message, "the reference and at least one receiver");
    test_result_free(&r);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(resolves_a_fiftieth_of_a_millimetre),
        cmocka_unit_test(spoilt_samples_keep_their_mark_however_it_is_cut),
        cmocka_unit_test(one_channel_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
