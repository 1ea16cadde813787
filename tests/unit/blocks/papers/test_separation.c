/* The four ways in which the papers part the heart from breathing. */
#include "tests/unit/support/tones.h"

#include <complex.h>

#include <gsl/gsl_wavelet.h>

/* Over the 10 s in the middle of 30. A delay would make it complex. */
static double complex response(const char *block, const char *settings, size_t port,
                               double frequency_hz, double rate_hz)
{
    test_signal in = test_tone(frequency_hz, rate_hz, 30);
    test_result result = test_run_ok(block, settings, &in);
    assert_int_equal(result.out[port].count, in.count);
    double complex sum = 0;
    for (size_t i = in.count / 3; i < 2 * in.count / 3; i++)
        sum += ((float *)result.out[port].items)[i] *
               cexp(-2 * M_PI * I * frequency_hz * (double)i / rate_hz);
    test_result_free(&result);
    free(in.items);
    return 2 * sum / (10 * rate_hz);
}

static void tukey_bands_are_level_with_half_gain_at_their_edges(void **state)
{
    (void)state;
    static const double gains[][3] = {{0.2, 1, 0}, {0.5, 0.5, 0}, {0.8, 0, 0.5},
                                      {1.5, 0, 1}, {2.5, 0, 0.5}, {3, 0, 0}};
    for (size_t i = 0; i < sizeof gains / sizeof *gains; i++) {
        assert_near(cabs(response("tukey_filter", "low_hz=0 high_hz=0.5", 0, gains[i][0], 20) -
                         gains[i][1]),
                    0, 0.02);
        assert_near(cabs(response("tukey_filter", "", 0, gains[i][0], 20) - gains[i][2]), 0, 0.02);
    }
}

static void the_split_is_at_half_a_hertz_and_its_halves_add_up(void **state)
{
    (void)state;
    static const double low_gains[][2] = {{0.25, 1}, {0.5, 0.5}, {0.8, 0}, {6, 0}};
    for (size_t i = 0; i < sizeof low_gains / sizeof *low_gains; i++) {
        double complex low = response("fir_split", "", 1, low_gains[i][0], 50);
        assert_near(cabs(low - low_gains[i][1]), 0, 0.02);
        assert_near(cabs(low + response("fir_split", "", 0, low_gains[i][0], 50) - 1), 0, 1e-4);
    }
}

/* Down and up again through GSL's db4 filters: seven scaling steps and one wavelet step. */
static double level_8_gain(const gsl_wavelet *db4, double frequency_hz)
{
    double gain = 1;
    for (int level = 1; level <= 8; level++) {
        double complex sum = 0;
        for (size_t tap = 0; tap < db4->nc; tap++)
            sum += (level < 8 ? db4->h1 : db4->g1)[tap] *
                   cexp(I * ldexp(M_PI * frequency_hz / 500, level) * (double)tap);
        gain *= creal(sum * conj(sum)) / 2;
    }
    return gain;
}

static void the_wavelet_is_db4_at_level_8_whatever_the_rate(void **state)
{
    (void)state;
    gsl_wavelet *db4 = gsl_wavelet_alloc(gsl_wavelet_daubechies, 8);
    static const double frequencies_hz[] = {0.3, 0.8, 1.2, 2, 3, 5}, rates_hz[] = {20, 130};
    for (size_t f = 0; f < 6; f++)
        for (size_t r = 0; r < 2; r++)
            assert_near(cabs(response("wavelet_filter", "", 0, frequencies_hz[f], rates_hz[r]) -
                             level_8_gain(db4, frequencies_hz[f])),
                        0, 0.003);
    gsl_wavelet_free(db4);
}

static void the_high_pass_follows_the_chebyshev_polynomial(void **state)
{
    (void)state;
    static const double frequencies_hz[] = {0.3, 0.5, 0.6, 0.9, 1.6, 10};
    for (size_t f = 0; f < 6; f++) {
        double x = 0.6 / frequencies_hz[f], polynomial = 8 * pow(x, 4) - 8 * x * x + 1;
        double gain = 1 / sqrt(1 + (pow(10, 0.05) - 1) * polynomial * polynomial);
        assert_near(cabs(response("chebyshev_highpass", "", 0, frequencies_hz[f], 2000)), gain,
                    0.003);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tukey_bands_are_level_with_half_gain_at_their_edges),
        cmocka_unit_test(the_split_is_at_half_a_hertz_and_its_halves_add_up),
        cmocka_unit_test(the_wavelet_is_db4_at_level_8_whatever_the_rate),
        cmocka_unit_test(the_high_pass_follows_the_chebyshev_polynomial),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
