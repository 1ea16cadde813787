/* phase_demod against displacements that are known exactly. */
#include "tests/unit/support/harness.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

static const double RATE_HZ = 250, WAVELENGTH_MM = 8.575;

typedef struct {
    double breath_mm, hold_from_s, drift_per_s, q_gain_error, skew_rad;
    double swell; /* how much the echo's strength changes with the breath */
} scene;

static double true_mm(const scene *s, double t_s)
{
    double breathing_s = s->hold_from_s > 0 ? fmin(t_s, s->hold_from_s) : t_s;
    return s->breath_mm / 2 * sin(2 * M_PI * 0.25 * breathing_s) + 0.1 * sin(2 * M_PI * 1.2 * t_s);
}

static test_signal record(const scene *s)
{
    test_signal in = test_signal_create(EB_COMPLEX, 1, RATE_HZ, (size_t)(50 * RATE_HZ));
    in.stream.wavelength_mm = WAVELENGTH_MM;
    uint64_t seed = 1;
    for (size_t i = 0; i < in.count; i++) {
        double t_s = (double)i / RATE_HZ;
        double turn_rad = 4 * M_PI * true_mm(s, t_s) / WAVELENGTH_MM;
        double complex z = (1 + s->swell * sin(turn_rad / 4)) * cexp(I * turn_rad) + 4 - 3 * I +
                           s->drift_per_s * t_s +
                           0.002 * test_normal(&seed) * cexp(2 * M_PI * I * test_uniform(&seed));
        ((float complex *)in.items)[i] =
            creal(z) + I * (1 + s->q_gain_error) * cimag(z * cexp(I * s->skew_rad));
    }
    return in;
}

/* The largest error of the movement within any 0.4 s, from 1 s on. */
static double worst_error_mm(const scene *s, const char *settings)
{
    test_signal in = record(s);
    test_result result = test_run_ok("phase_demod", settings, &in);
    assert_int_equal(result.out[0].count, in.count);
    assert_string_equal(result.out[0].stream.unit, "mm");
    const float *mm = result.out[0].items;
    double worst = 0;
    for (size_t i = 250; i < in.count; i++) {
        double moved = true_mm(s, (double)i / RATE_HZ) - true_mm(s, (double)(i - 100) / RATE_HZ);
        assert_true(isfinite(mm[i]));
        worst = fmax(worst, fabs(mm[i] - mm[i - 100] - moved));
    }
    test_result_free(&result);
    free(in.items);
    return worst;
}

static void unwraps_many_turns_beside_a_strong_static_echo(void **state)
{
    (void)state;
    assert_near(worst_error_mm(&(scene){.breath_mm = 12}, ""), 0, 0.015);
}

static void measures_a_short_arc(void **state)
{
    (void)state;
    assert_near(worst_error_mm(&(scene){.breath_mm = 0.5}, ""), 0, 0.02);
}

static void keeps_the_arc_through_a_held_breath(void **state)
{
    (void)state;
    assert_near(worst_error_mm(&(scene){.breath_mm = 3, .hold_from_s = 15}, ""), 0, 0.015);
}

static void follows_a_static_echo_that_drifts_out_of_the_first_circle(void **state)
{
    (void)state;
    assert_near(worst_error_mm(&(scene){.breath_mm = 6, .drift_per_s = 0.03}, ""), 0, 0.35);
}

static void corrects_imbalance(void **state)
{
    (void)state;
    scene skewed = {.breath_mm = 6, .q_gain_error = 0.2, .skew_rad = 0.15};
    assert_near(worst_error_mm(&skewed, ""), 0, 0.015);
    assert_true(worst_error_mm(&skewed, "balance=off") > 0.1);
}

static void finds_the_centre_of_an_echo_that_swells_with_the_breath(void **state)
{
    (void)state;
    scene spiral = {.breath_mm = 9, .swell = 0.4};
    assert_near(worst_error_mm(&spiral, ""), 0, 0.06);
    spiral.q_gain_error = 0.2;
    assert_near(worst_error_mm(&spiral, ""), 0, 0.06);
}

static void follows_i_alone_without_turning_over(void **state)
{
    (void)state;
    test_signal in = record(&(scene){.breath_mm = 0.5});
    float complex *z = in.items;
    for (size_t i = 0; i < in.count; i++)
        z[i] = crealf(z[i]);
    test_result result = test_run_ok("phase_demod", "", &in);
    const float *out = result.out[0].items;
    size_t with = 0, against = 0;
    for (size_t i = 1; i < in.count; i++) {
        double product = (out[i] - out[i - 1]) * crealf(z[i] - z[i - 1]);
        with += product > 0;
        against += product < 0;
    }
    assert_true(with + against > in.count * 9 / 10);
    assert_true(with == 0 || against == 0);
    test_result_free(&result);
    free(in.items);
}

static void passes_marks_on_and_recovers(void **state)
{
    (void)state;
    scene s = {.breath_mm = 3};
    test_signal in = record(&s);
    ((float complex *)in.items)[5000] = NAN;
    ((float complex *)in.items)[6000] = INFINITY;
    test_result result = test_run_ok("phase_demod", "", &in);
    const float *mm = result.out[0].items;
    assert_true(isnan(mm[5000]) && isinf(mm[6000]));
    assert_near(mm[6250] - mm[4000], true_mm(&s, 25) - true_mm(&s, 16), 0.015);
    test_result_free(&result);
    free(in.items);
}

static void finds_the_arc_again_when_a_dropout_turns_the_carrier(void **state)
{
    (void)state;
    scene s = {.breath_mm = 3};
    test_signal in = record(&s);
    float complex *z = in.items;
    for (size_t i = 5000; i < in.count; i++)
        z[i] = i < 5100 ? NAN : z[i] * cexpf(2 * I);
    test_result result = test_run_ok("phase_demod", "", &in);
    const float *mm = result.out[0].items;
    assert_int_equal(result.out[0].count, in.count);
    assert_near(mm[5350] - mm[5100], true_mm(&s, 21.4) - true_mm(&s, 20.4), 0.015);
    test_result_free(&result);
    free(in.items);
}

/* The rms error of the movement over 1 s, with a stray reading every 7.7 s. */
static double error_with_strays_mm(double breath_mm, float complex stray)
{
    const size_t thinning = 25, second = 10, apart = 77;
    scene s = {.breath_mm = breath_mm};
    test_signal in = record(&s);
    float complex *z = in.items;
    in.count /= thinning;
    in.stream.rate_hz /= (double)thinning;
    for (size_t i = 0; i < in.count; i++)
        z[i] = i % apart == 20 ? stray : z[i * thinning];
    test_result result = test_run_ok("phase_demod", "", &in);
    const float *mm = result.out[0].items;
    double squares = 0;
    for (size_t i = second; i < in.count; i++) {
        double t_s = (double)i / in.stream.rate_hz;
        if (i % apart != 20 && i % apart != 20 + second)
            squares += pow(mm[i] - mm[i - second] - true_mm(&s, t_s) + true_mm(&s, t_s - 1), 2);
    }
    test_result_free(&result);
    free(in.items);
    return sqrt(squares / (double)in.count);
}

static void stray_readings_at_10_hz_spoil_only_themselves(void **state)
{
    (void)state;
    const float complex strays[] = {0, 4 - 3 * I, 2.5F - 3 * I, 30 * I};
    for (size_t i = 0; i < sizeof strays / sizeof *strays; i++) {
        assert_near(error_with_strays_mm(1, strays[i]), 0, 0.02);
        assert_near(error_with_strays_mm(3, strays[i]), 0, 0.02);
    }
}

/* As long as a hole of 0.15 s is after a demodulator's filter. */
static void keeps_the_movement_during_a_short_hole(void **state)
{
    (void)state;
    scene s = {.breath_mm = 3};
    test_signal in = record(&s);
    for (size_t i = 5000; i < 5067; i++)
        ((float complex *)in.items)[i] = NAN;
    test_result result = test_run_ok("phase_demod", "", &in);
    const float *mm = result.out[0].items;
    assert_near(mm[5100] - mm[4975], true_mm(&s, 20.4) - true_mm(&s, 19.9), 0.015);
    test_result_free(&result);
    free(in.items);
}

/* The second receiver's movement between two frames, where the first is lost over a stretch. */
static void check_second_receiver(test_signal one, const scene *s, size_t lost_from, size_t lost_to,
                                  size_t from, size_t to)
{
    test_signal in = test_signal_create(EB_COMPLEX, 2, RATE_HZ, one.count);
    in.stream.wavelength_mm = WAVELENGTH_MM;
    float complex *z = in.items;
    for (size_t i = 0; i < in.count; i++) {
        z[2 * i + 1] = ((const float complex *)one.items)[i];
        z[2 * i] = i >= lost_from && i < lost_to ? NAN : z[2 * i + 1];
    }
    test_result result = test_run_ok("phase_demod", "", &in);
    const float *mm = result.out[0].items;
    assert_near(mm[2 * to + 1] - mm[2 * from + 1],
                true_mm(s, (double)to / RATE_HZ) - true_mm(s, (double)from / RATE_HZ), 0.015);
    test_result_free(&result);
    free(in.items);
}

static void a_dropout_is_the_loss_of_all_receivers(void **state)
{
    (void)state;
    scene s = {.breath_mm = 3};
    test_signal one = record(&s);
    check_second_receiver(one, &s, 4000, 4750, 4700, 5100);
    float complex *z = one.items;
    for (size_t i = 5000; i < one.count; i++)
        z[i] = i < 5060 ? NAN : z[i] * cexpf(2 * I);
    check_second_receiver(one, &s, 0, one.count, 5060, 5350);
    free(one.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unwraps_many_turns_beside_a_strong_static_echo),
        cmocka_unit_test(measures_a_short_arc),
        cmocka_unit_test(keeps_the_arc_through_a_held_breath),
        cmocka_unit_test(follows_a_static_echo_that_drifts_out_of_the_first_circle),
        cmocka_unit_test(corrects_imbalance),
        cmocka_unit_test(finds_the_centre_of_an_echo_that_swells_with_the_breath),
        cmocka_unit_test(follows_i_alone_without_turning_over),
        cmocka_unit_test(passes_marks_on_and_recovers),
        cmocka_unit_test(finds_the_arc_again_when_a_dropout_turns_the_carrier),
        cmocka_unit_test(stray_readings_at_10_hz_spoil_only_themselves),
        cmocka_unit_test(keeps_the_movement_during_a_short_hole),
        cmocka_unit_test(a_dropout_is_the_loss_of_all_receivers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
