#include "tests/unit/support/harness.h"

#include <math.h>
#include <stdlib.h>

#define WAVELENGTH_MM (343e3 / 40e3)
#define NOISE_V 0.01

/* Twice the noise of one gate. A flipped or flattened pulse is ten times this. */
#define TOLERANCE_MM 0.009

typedef struct {
    size_t gates;
    double rate_hz, breath_mm, seconds;
    double still_s;    /* before the skin first moves */
    double rounding_v; /* how far short of each rail the gates stop */
    double high_v;
    uint64_t seed;
} rig;

static const rig usual = {.gates = 4, .rate_hz = 200, .breath_mm = 3, .seconds = 10, .high_v = 5};

static double skin_mm(const rig *r, size_t frame)
{
    double t_s = fmax(0, (double)frame / r->rate_hz - r->still_s);
    return r->breath_mm * pow(sin(M_PI * t_s / 3.7), 2) + 0.3 * pow(sin(M_PI * t_s / 0.83), 12);
}

static test_signal record(const rig *r)
{
    uint64_t seed = r->seed + 1;
    test_signal in =
        test_signal_create(EB_REAL, r->gates, r->rate_hz, (size_t)(r->seconds * r->rate_hz));
    double first = 2 * M_PI * test_uniform(&seed);
    for (size_t k = 0; k < r->gates; k++) {
        /* Two gates a whole or half turn apart are as one, so the first two are kept clear. */
        double offset = first + (k == 1 ? 0.5 + 2 * test_uniform(&seed)
                                        : (k > 0) * 2 * M_PI * test_uniform(&seed));
        for (size_t i = 0; i < in.count; i++) {
            double phase = 4 * M_PI * skin_mm(r, i) / WAVELENGTH_MM + offset;
            double volts = r->high_v / M_PI * acos(cos(phase));
            volts = fmin(fmax(volts, r->rounding_v), r->high_v - r->rounding_v);
            ((float *)in.items)[i * r->gates + k] = (float)(volts + NOISE_V * test_normal(&seed));
        }
    }
    return in;
}

/* The rms error over a span of frames, for the better sign and the best constant. */
static double error_mm(const rig *r, const test_signal *out, size_t from, size_t to)
{
    double least = INFINITY;
    for (int sign = -1; sign <= 1; sign += 2) {
        double sum = 0, squares = 0, count = (double)(to - from);
        for (size_t i = from; i < to; i++) {
            double error = ((float *)out->items)[i] - sign * skin_mm(r, i);
            sum += error;
            squares += error * error;
        }
        least = fmin(least, sqrt(squares / count - pow(sum / count, 2)));
    }
    return least;
}

static void check_signal(const rig *r, test_signal in, const char *settings, double from_s,
                         double tolerance_mm)
{
    test_result result = test_run_ok("xor_unfold", settings, &in);
    assert_int_equal(result.out[0].count, in.count);
    assert_string_equal(result.out[0].stream.unit, "mm");
    assert_string_equal(result.warning, "");
    assert_near(error_mm(r, &result.out[0], (size_t)(from_s * r->rate_hz), in.count), 0,
                tolerance_mm);
    test_result_free(&result);
    free(in.items);
}

static void any_spacing_and_depth_is_unfolded(void **state)
{
    (void)state;
    const double depths_mm[] = {0, 0.5, 3, 12};
    rig r = usual;
    r.seconds = 5;
    for (r.gates = 2; r.gates <= 8; r.gates++) {
        for (r.seed = 0; r.seed < (r.gates <= 4 ? 16 : 2); r.seed++) {
            r.breath_mm = depths_mm[(r.seed + r.gates) % 4];
            check_signal(&r, record(&r), "", 0, TOLERANCE_MM);
        }
    }
}

static void other_rates_and_rails_work(void **state)
{
    (void)state;
    rig r = usual;
    r.high_v = 3.3;
    const double rates_hz[] = {25, 333.3, 5000};
    for (size_t i = 0; i < 3; i++) {
        r.rate_hz = rates_hz[i];
        check_signal(&r, record(&r), "high_v=3.3", 0, TOLERANCE_MM);
    }
}

static void a_lone_gate_is_carried_over_the_rails(void **state)
{
    (void)state;
    rig r = usual;
    r.gates = 1;
    test_signal in = record(&r);
    for (size_t i = 0; i < in.count; i++)
        ((float *)in.items)[i] = (float)(5 / M_PI * acos(cos(1 + 5 * sin((double)i / 100))));
    test_result result = test_run_ok("xor_unfold", "", &in);
    const double twice_prediction_lag_mm = 0.02;
    for (size_t i = 0; i < in.count; i++)
        assert_near(((float *)result.out[0].items)[i],
                    5 * sin((double)i / 100) * WAVELENGTH_MM / (4 * M_PI), twice_prediction_lag_mm);
    test_result_free(&result);
    free(in.items);
}

static void a_start_with_nothing_moving_mends_itself(void **state)
{
    (void)state;
    rig r = usual;
    r.still_s = 3.3;
    for (r.seed = 0; r.seed < 8; r.seed++)
        check_signal(&r, record(&r), "", r.still_s + 2, TOLERANCE_MM);
}

static void rounded_corners_do_little_harm(void **state)
{
    (void)state;
    rig r = usual;
    r.rounding_v = 0.2;
    for (r.seed = 0; r.seed < 4; r.seed++)
        check_signal(&r, record(&r), "", 0, 2 * TOLERANCE_MM);
}

static void a_dead_or_noisy_gate_is_left_out(void **state)
{
    (void)state;
    rig r = usual;
    for (r.seed = 0; r.seed < 6; r.seed++) {
        test_signal in = record(&r);
        uint64_t seed = 9;
        for (size_t i = 0; i < in.count; i++)
            ((float *)in.items)[4 * i + 2] = (float)(r.seed % 2 ? 2.5 : 5 * test_uniform(&seed));
        check_signal(&r, in, "", 2, TOLERANCE_MM);
    }
}

static void lost_samples_are_marked_and_the_sign_is_kept(void **state)
{
    (void)state;
    rig r = usual;
    r.breath_mm = 1;
    test_signal in = record(&r);
    for (size_t i = 740; i < 1100; i++)
        ((float *)in.items)[4 * i] = i < 900 ? NAN : -INFINITY;
    test_result result = test_run_ok("xor_unfold", "", &in);
    float *out = result.out[0].items;
    assert_true(isnan(out[740]) && isnan(out[899]) && isinf(out[900]) && isinf(out[1099]));
    double sign = out[370] > 0 ? 1 : -1;
    for (size_t i = 1100; i < in.count; i++)
        assert_near(sign * out[i], skin_mm(&r, i), 3 * TOLERANCE_MM);
    test_result_free(&result);
    free(in.items);
}

static void short_holes_do_not_stop_the_learning(void **state)
{
    (void)state;
    rig r = usual;
    r.breath_mm = 8;
    for (r.seed = 0; r.seed < 8; r.seed++) {
        test_signal in = record(&r);
        for (size_t i = 0; i < in.count; i++)
            if (i % 130 >= 3 && i % 130 < 13)
                ((float *)in.items)[4 * i + 1] = NAN;
        test_result result = test_run_ok("xor_unfold", "", &in);
        const float *out = result.out[0].items;
        double sign = out[370] > 0 ? 1 : -1;
        for (size_t i = 0; i < in.count; i++) {
            assert_int_equal(isnan(out[i]) != 0, i % 130 >= 3 && i % 130 < 13);
            if (!isnan(out[i]))
                assert_near(sign * out[i], skin_mm(&r, i), 5 * TOLERANCE_MM);
        }
        test_result_free(&result);
        free(in.items);
    }
}

static void wrong_rails_get_a_warning(void **state)
{
    (void)state;
    for (int i = 0; i < 2; i++) {
        rig r = usual;
        r.high_v = i ? 3.3 : 12;
        r.seconds = 30;
        test_signal in = record(&r);
        test_result result = test_run_ok("xor_unfold", "", &in);
        assert_contains(result.warning, "high_v");
        test_result_free(&result);
        free(in.items);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_spacing_and_depth_is_unfolded),
        cmocka_unit_test(other_rates_and_rails_work),
        cmocka_unit_test(a_lone_gate_is_carried_over_the_rails),
        cmocka_unit_test(a_start_with_nothing_moving_mends_itself),
        cmocka_unit_test(rounded_corners_do_little_harm),
        cmocka_unit_test(a_dead_or_noisy_gate_is_left_out),
        cmocka_unit_test(lost_samples_are_marked_and_the_sign_is_kept),
        cmocka_unit_test(short_holes_do_not_stop_the_learning),
        cmocka_unit_test(wrong_rails_get_a_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
