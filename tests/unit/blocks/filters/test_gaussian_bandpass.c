#include "tests/unit/support/harness.h"

#include <math.h>
#include <stdlib.h>

enum {
    RATE_HZ = 200,
    FRAMES = 30 * RATE_HZ
};

static test_signal tone_on_a_level(double frequency_hz)
{
    test_signal signal = test_signal_create(EB_REAL, 1, RATE_HZ, FRAMES);
    for (size_t i = 0; i < FRAMES; i++)
        ((float *)signal.items)[i] =
            (float)(2.5 + sin(2 * M_PI * frequency_hz * (double)i / RATE_HZ));
    return signal;
}

/* Comparing sample by sample also shows that there is no delay at any frequency. */
static void the_band_is_0_6_to_6_hz_with_no_delay(void **state)
{
    (void)state;
    static const double gains[][3] = {{0.25, 0, 0.01}, {0.6, M_SQRT1_2, 0.02}, {1.1, 1, 0.01},
                                      {4, 1, 0.01},    {6, M_SQRT1_2, 0.02},   {12, 0, 0.001}};
    for (size_t g = 0; g < sizeof gains / sizeof *gains; g++) {
        test_signal in = tone_on_a_level(gains[g][0]);
        test_result result = test_run_ok("gaussian_bandpass", "", &in);
        assert_int_equal(result.out[0].count, FRAMES);
        const float *x = in.items, *y = result.out[0].items;
        for (size_t i = FRAMES / 3; i < FRAMES / 2; i++)
            assert_near(y[i], gains[g][1] * (x[i] - 2.5), gains[g][2]);
        test_result_free(&result);
        free(in.items);
    }
}

static void marks_stay_in_place_and_a_step_across_them_does_not_ring(void **state)
{
    (void)state;
    test_signal in = test_signal_create(EB_REAL, 1, RATE_HZ, FRAMES);
    float *x = in.items;
    for (size_t i = 0; i < FRAMES; i++)
        x[i] = i < 3000 ? 1 : 4;
    x[2999] = NAN;
    x[3000] = INFINITY;
    test_result result = test_run_ok("gaussian_bandpass", "", &in);
    const float *y = result.out[0].items;
    assert_true(isnan(y[2999]) && isinf(y[3000]));
    for (size_t i = 0; i < FRAMES; i++)
        if (isfinite(x[i]))
            assert_near(y[i], 0, 1e-6);
    test_result_free(&result);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_band_is_0_6_to_6_hz_with_no_delay),
        cmocka_unit_test(marks_stay_in_place_and_a_step_across_them_does_not_ring),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
