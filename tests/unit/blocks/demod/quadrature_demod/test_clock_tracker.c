/* A transmitter on another clock, with no reference channel: is the static echo kept still? */
#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include "tests/unit/support/harness.h"

#define RATE_HZ 1000.0
#define TONE_HZ 300.0
#define SETTINGS "carrier_hz=300"

typedef struct {
    double static_echo, body; /* amplitudes */
    double breath_rad;
    double offset_hz, drift_hz_s;
} scene;

static double complex echoes(const scene *s, double t_s, double start_rad)
{
    double breath = s->breath_rad / 2 * sin(2 * M_PI * 0.23 * t_s + start_rad + sin(0.3 * t_s));
    double pulse = 0.4 * pow(sin(M_PI * 1.1 * t_s), 8), sway = 0.5 * sin(0.15 * t_s + start_rad);
    return s->static_echo + s->body * (cexp(I * (breath + pulse + sway + 3 * start_rad)) +
                                       0.2 * cexp(I * (0.7 * breath + 7 * start_rad)));
}

static test_signal record(const scene *s, double start_rad, double seconds)
{
    test_signal in = test_signal_create(EB_COMPLEX, 1, RATE_HZ, lround(seconds * RATE_HZ));
    uint64_t seed = 1;
    for (size_t i = 0; i < in.count; i++) {
        double t_s = i / RATE_HZ, cycles = (TONE_HZ + s->offset_hz + s->drift_hz_s * t_s / 2) * t_s;
        ((float complex *)in.items)[i] = echoes(s, t_s, start_rad) * cexp(2 * M_PI * I * cycles) +
                                         0.003 * (test_normal(&seed) + I * test_normal(&seed));
    }
    return in;
}

/* The fastest that the output turns against the true echoes, second by second. */
static double worst_turn_hz(const test_signal *out, const scene *s, double start_rad, double from_s)
{
    const float complex *z = out->items;
    size_t second = lround(out->stream.rate_hz);
    double worst = 0, before_rad = NAN;
    for (size_t first = from_s * second; first + 2 * second < out->count; first += second) {
        double complex sum = 0;
        for (size_t i = first; i < first + second; i++)
            sum += z[i] * conj(echoes(s, eb_frame_time_s(&out->stream, i), start_rad));
        assert_true(cabs(sum) > 0);
        worst = fmax(worst, fabs(remainder(carg(sum) - before_rad, 2 * M_PI)) / (2 * M_PI));
        before_rad = carg(sum);
    }
    return worst;
}

static void offsets_are_tracked_out(void **state)
{
    (void)state;
    const scene scenes[] = {
        {4, 1, 3, 1, 0},     {2, 1, 15, -2.4, 0}, {6, 1, 0, 0.3, 0},  {3, 0, 0, 1.1, 0},
        {0.8, 1, 8, 0.9, 0}, {4, 1, 4, 12.5, 0},  {4, 1, 6, 1, 3e-4},
    };
    for (size_t i = 0; i < sizeof scenes / sizeof *scenes; i++)
        for (int start_rad = 0; start_rad < 3; start_rad++) {
            test_signal in = record(&scenes[i], start_rad, 30);
            test_result r = test_run_ok("quadrature_demod", SETTINGS, &in);
            /* A static echo weaker than the body's takes more than one breath to pick out. */
            double from_s = scenes[i].static_echo < scenes[i].body ? 10 : 0;
            assert_near(worst_turn_hz(&r.out[0], &scenes[i], start_rad, from_s), 0, 0.015);
            assert_near(worst_turn_hz(&r.out[0], &scenes[i], start_rad, 16), 0, 0.005);
            test_result_free(&r);
            free(in.items);
        }
}

static void the_repeated_ends_stand_still(void **state)
{
    (void)state;
    test_signal in = record(&(scene){3, 0, 0, 2, 0}, 0, 6);
    test_result r = test_run_ok("quadrature_demod", SETTINGS, &in);
    const float complex *z = r.out[0].items;
    for (size_t i = 0; i < r.out[0].count; i++)
        assert_near(cabs(z[i] - z[100]), 0, 0.02);
    test_result_free(&r);
    free(in.items);
}

static void one_clock_is_left_alone(void **state)
{
    (void)state;
    const double static_echoes[] = {0, 0.5, 1, 4}, breaths_rad[] = {0, 2, 6, 18};
    for (size_t i = 0; i < 16; i++) {
        scene s = {static_echoes[i / 4], 1, breaths_rad[i % 4], 0, 0};
        test_signal in = record(&s, i, 20);
        test_result tracked = test_run_ok("quadrature_demod", SETTINGS, &in);
        test_result plain = test_run_ok("quadrature_demod", SETTINGS " track_clock=off", &in);
        assert_int_equal(tracked.out[0].count, plain.out[0].count);
        assert_memory_equal(tracked.out[0].items, plain.out[0].items,
                            plain.out[0].count * sizeof(float complex));
        test_result_free(&tracked);
        test_result_free(&plain);
        free(in.items);
    }
}

static void a_new_phase_after_a_dropout_is_no_offset(void **state)
{
    (void)state;
    scene s = {4, 1, 4, 1, 0};
    test_signal in = record(&s, 0, 30);
    for (size_t i = 10000; i < in.count; i++)
        ((float complex *)in.items)[i] *= i < 10500 ? NAN : I;
    test_result r = test_run_ok("quadrature_demod", SETTINGS, &in);
    assert_near(worst_turn_hz(&r.out[0], &s, 0, 11), 0, 0.02);
    eb_event measures[16];
    size_t count = test_events(measures, 16, &r.out[1], EB_MEASURE);
    assert_in_range(count, 2, 16);
    assert_near(measures[count - 1].value, TONE_HZ + 1, 0.03);

    test_result cut = test_run("quadrature_demod", SETTINGS, &in, 5);
    assert_int_equal(cut.out[1].count, r.out[1].count);
    assert_memory_equal(cut.out[0].items, r.out[0].items, r.out[0].count * sizeof(float complex));
    test_result_free(&cut);
    test_result_free(&r);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(offsets_are_tracked_out),
        cmocka_unit_test(the_repeated_ends_stand_still),
        cmocka_unit_test(one_clock_is_left_alone),
        cmocka_unit_test(a_new_phase_after_a_dropout_is_no_offset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
