/* quadrature_demod's filter: gain, phase, delay, aliases and spoilt samples. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/support/harness.h"

enum {
    EDGE_FRAMES = 26 /* repeated, not filtered, at each end */
};

static double amplitude(size_t channel)
{
    return 0.5 / (1 + channel);
}

static test_signal tone(eb_type type, size_t channels, double rate_hz, double hz, double seconds)
{
    test_signal signal = test_signal_create(type, channels, rate_hz, lround(seconds * rate_hz));
    float *out = signal.items;
    double complex phasor = 1, turn = cexp(2 * M_PI * I * hz / rate_hz);
    for (size_t i = 0; i < signal.count; i++, phasor *= turn)
        for (size_t c = 0; c < channels; c++) {
            *out++ = amplitude(c) * creal(phasor);
            if (type == EB_COMPLEX)
                *out++ = amplitude(c) * cimag(phasor);
        }
    return signal;
}

static test_result demodulate(const test_signal *in, double carrier_hz)
{
    char settings[80];
    (void)snprintf(settings, sizeof settings, "carrier_hz=%.3f track_clock=off", carrier_hz);
    return test_run_ok("quadrature_demod", settings, in);
}

/* The worst distance of the output from `gain` times a tone at `offset_hz`, as a share of it. */
static double worst_error(const test_signal *out, double offset_hz, double gain)
{
    const float complex *z = out->items;
    size_t channels = out->stream.channels;
    double worst = 0;
    assert_true(out->count > (size_t)2 * EDGE_FRAMES);
    for (size_t i = EDGE_FRAMES; i < out->count - EDGE_FRAMES; i++)
        for (size_t c = 0; c < channels; c++) {
            double turns = offset_hz * eb_frame_time_s(&out->stream, i);
            double error =
                cabs(z[i * channels + c] / amplitude(c) - gain * cexp(2 * M_PI * I * turns));
            assert_true(isfinite(error));
            worst = fmax(worst, error);
        }
    return worst;
}

static const struct {
    eb_type type;
    size_t channels;
    double rate_hz, carrier_hz;
} cases[] = {
    {EB_REAL, 1, 192000, 40000}, {EB_REAL, 3, 44100, 19000.5},   {EB_REAL, 4, 96001, 40000},
    {EB_REAL, 20, 10007, 3000},  {EB_COMPLEX, 1, 2.4e6, -250e3}, {EB_COMPLEX, 2, 2000, 0},
    {EB_COMPLEX, 1, 700, 0},
};

static void passes_the_band_on_time(void **state)
{
    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        for (int offset_hz = -80; offset_hz <= 80; offset_hz += 80) {
            test_signal in = tone(cases[i].type, cases[i].channels, cases[i].rate_hz,
                                  cases[i].carrier_hz + offset_hz, 0.25);
            test_result r = demodulate(&in, cases[i].carrier_hz);
            double rate_hz = r.out[0].stream.rate_hz;
            assert_in_range(lround(rate_hz), 250, cases[i].rate_hz < 1000 ? 350 : 255);
            assert_near(r.out[0].count, 0.25 * rate_hz, 1);
            /* Up to half an input sample of delay is left. */
            double tolerance = offset_hz ? 0.01 + M_PI * 80 / fmax(cases[i].rate_hz, 9000) : 1e-4;
            assert_near(worst_error(&r.out[0], offset_hz, 1), 0, tolerance);
            test_result_free(&r);
            free(in.items);
        }
}

static void assert_rejected(eb_type type, double rate_hz, double carrier_hz, double hz)
{
    test_signal in = tone(type, 1, rate_hz, hz, 0.22);
    test_result r = demodulate(&in, carrier_hz);
    double level_db = 20 * log10(worst_error(&r.out[0], 0, 0));
    if (level_db > -80)
        fail_msg("%g Hz at %g S/s is only %g dB down", hz, rate_hz, -level_db);
    test_result_free(&r);
    free(in.items);
}

static void aliases_are_80_db_down(void **state)
{
    (void)state;
    for (int offset_hz = 125; offset_hz < 250; offset_hz += 2) {
        assert_rejected(EB_COMPLEX, 500, 0, offset_hz);
        assert_rejected(EB_COMPLEX, 2000, 0, -offset_hz);
        assert_rejected(EB_REAL, 48000, 20000, 20000 + offset_hz);
    }
    /* The worst places are beside the multiples of the rate between the stages. */
    for (int beside_hz = -120; beside_hz <= 120; beside_hz += 20) {
        assert_rejected(EB_REAL, 192000, 40000, 43000 + beside_hz);
        assert_rejected(EB_REAL, 44100, 20000, 20000 - 44100.0 / 11 + beside_hz);
        assert_rejected(EB_COMPLEX, 9000, 0, 3000 + beside_hz);
    }
    assert_rejected(EB_COMPLEX, 2.4e6, 100e3, 100e3 + 2.4e6 / 80 - 90);
    assert_rejected(EB_REAL, 96000, 40000, 50);
}

static void slow_input_passes_unchanged(void **state)
{
    (void)state;
    test_signal in = tone(EB_COMPLEX, 3, 200, 90, 1);
    test_result r = test_run_ok("quadrature_demod", "", &in);
    assert_int_equal(r.out[0].count, in.count);
    for (size_t i = 0; i < 6 * in.count; i++)
        assert_near(((float *)r.out[0].items)[i], ((float *)in.items)[i], 0);
    test_result_free(&r);
    free(in.items);
}

static void marks_only_what_is_spoilt_however_it_is_cut(void **state)
{
    (void)state;
    test_signal in = tone(EB_REAL, 2, 48000, 20000, 2);
    float(*frames)[2] = in.items;
    frames[24000][0] = NAN;
    frames[48000][1] = 32767 / 32768.0F;
    frames[72000][0] = -INFINITY;
    test_result r = test_run_ok("quadrature_demod", "", &in);
    const float complex(*z)[2] = r.out[0].items;
    assert_true(isnan(crealf(z[125][0])) && isinf(crealf(z[250][1])) && isinf(crealf(z[375][0])));
    for (size_t i = 0; i < r.out[0].count; i++) {
        if (labs((long)i - 125) > EDGE_FRAMES && labs((long)i - 375) > EDGE_FRAMES)
            assert_near(cabs(z[i][0] - amplitude(0)), 0, 1e-4);
        if (labs((long)i - 250) > EDGE_FRAMES)
            assert_near(cabs(z[i][1] - amplitude(1)), 0, 1e-4);
    }
    for (uint64_t seed = 1; seed < 4; seed++) {
        test_result cut = test_run("quadrature_demod", "", &in, seed);
        assert_int_equal(cut.out[0].count, r.out[0].count);
        assert_memory_equal(cut.out[0].items, z, r.out[0].count * sizeof *z);
        test_result_free(&cut);
    }
    test_result_free(&r);
    free(in.items);
}

static void volts_beyond_one_are_not_clipping(void **state)
{
    (void)state;
    test_signal in = tone(EB_REAL, 1, 48000, 20000, 0.5);
    for (size_t i = 0; i < in.count; i++)
        ((float *)in.items)[i] *= 5;
    test_result r = demodulate(&in, 20000);
    assert_near(worst_error(&r.out[0], 0, 5), 0, 1e-3);
    test_result_free(&r);
    r = test_run_ok("quadrature_demod", "clip_level=2.5", &in);
    assert_true(isinf(((float *)r.out[0].items)[100]));
    test_result_free(&r);
    free(in.items);
}

static void a_reference_takes_out_the_transmitters_clock(void **state)
{
    (void)state;
    test_signal in = tone(EB_REAL, 3, 96000, 40002, 1);
    strcpy(in.stream.names, "left\tright\tsent");
    for (size_t i = 0; i < in.count; i++)
        ((float *)in.items)[3 * i + 2] /= amplitude(2);
    test_result r = test_run_ok("quadrature_demod", "carrier_hz=40k reference_channel=3", &in);
    assert_int_equal(r.out[0].stream.channels, 2);
    assert_string_equal(r.out[0].stream.names, "left\tright");
    assert_near(r.out[0].stream.wavelength_mm, 8.575, 1e-9);
    assert_near(worst_error(&r.out[0], 0, 1), 0, 1e-3);
    test_result_free(&r);
    free(in.items);
}

static void impossible_settings_name_the_cure(void **state)
{
    (void)state;
    const char *settings[][2] = {{"carrier_hz=40k", "needs at least 80250 samples"},
                                 {"carrier_hz=40", "write 40k"},
                                 {"reference_channel=1", "at least one receiver"}};
    test_signal in = tone(EB_REAL, 1, 48000, 20000, 0.1);
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        test_result r = test_run("quadrature_demod", settings[i][0], &in, 0);
        assert_false(r.ok);
        assert_contains(r.error.message, settings[i][1]);
        test_result_free(&r);
    }
    free(in.items);
}

static void a_short_hole_at_dc_stays_short(void **state)
{
    (void)state;
    test_signal in = tone(EB_COMPLEX, 1, 2000, 0.5, 2);
    float complex *samples = in.items;
    for (size_t i = 0; i < in.count; i++)
        if (i % 97 == 50 || (i >= 2000 && i < 2100))
            samples[i] = NAN;
    for (uint64_t seed = 0; seed < 3; seed++) {
        test_result r = test_run("quadrature_demod", "carrier_hz=0", &in, seed);
        const float complex *z = r.out[0].items;
        assert_int_equal(r.out[0].count, 500);
        for (size_t i = EDGE_FRAMES; i < 500 - EDGE_FRAMES; i++) {
            assert_int_equal(isnan(crealf(z[i])) != 0, i >= 250 && i <= 263);
            if (!isnan(crealf(z[i])))
                assert_near(cabs(z[i] - 0.5 * cexp(M_PI * I * (double)i / 250)), 0, 0.01);
        }
        test_result_free(&r);
    }
    free(in.items);
}

/* Channel 1 is silent, stuck or hissing, and channel 3 is faint but alive. */
static void a_receiver_without_the_tone_is_left_out(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int fault = 0; fault < 6; fault++) {
        test_signal in = tone(EB_REAL, 3, 48000, 20000, 1);
        strcpy(in.stream.names, "a\tb\tc");
        for (float *frame = in.items; frame < (float *)in.items + 3 * in.count; frame += 3) {
            frame[0] =
                fault % 3 == 2 ? 0.01F * (float)test_normal(&seed) : 0.3F * (float)(fault % 3);
            frame[2] *= 0.01F;
        }
        test_result r = test_run("quadrature_demod", fault < 3 ? "" : "carrier_hz=20k", &in, seed);
        assert_contains(r.warning, "channel 1 is dead");
        assert_string_equal(r.out[0].stream.names, "b\tc");
        assert_int_equal(r.out[0].stream.channels, 2);
        assert_int_equal(r.out[0].count, 250);
        const float complex *z = r.out[0].items;
        assert_near(cabsf(z[200]), amplitude(1), 1e-3);
        assert_near(cabsf(z[201]), 0.01 * amplitude(2), 1e-5);
        test_result_free(&r);
        free(in.items);
    }
}

static void a_buffer_of_zeros_is_lost_however_the_input_is_cut(void **state)
{
    (void)state;
    test_signal in = tone(EB_REAL, 1, 96000, 24000, 3); /* every other sample is about 0 */
    float *samples = in.items;
    for (size_t i = 1; i < in.count; i += 2)
        samples[i] = 0;
    memset(samples + 96000, 0, 960 * sizeof *samples);
    memset(samples + 192000, 0, 480 * sizeof *samples);
    for (uint64_t seed = 0; seed < 4; seed++) {
        test_result result =
            test_run("quadrature_demod", "carrier_hz=24k track_clock=off", &in, seed);
        const float complex *z = result.out[0].items;
        assert_true(isnan(crealf(z[251])));
        size_t lost = 0;
        for (size_t i = 0; i < result.out[0].count; i++)
            lost += isnan(crealf(z[i])) != 0;
        assert_in_range(lost, 30, 36);
        test_result_free(&result);
    }
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_of_zeros_is_lost_however_the_input_is_cut),
        cmocka_unit_test(passes_the_band_on_time),
        cmocka_unit_test(aliases_are_80_db_down),
        cmocka_unit_test(slow_input_passes_unchanged),
        cmocka_unit_test(marks_only_what_is_spoilt_however_it_is_cut),
        cmocka_unit_test(volts_beyond_one_are_not_clipping),
        cmocka_unit_test(a_reference_takes_out_the_transmitters_clock),
        cmocka_unit_test(a_short_hole_at_dc_stays_short),
        cmocka_unit_test(a_receiver_without_the_tone_is_left_out),
        cmocka_unit_test(impossible_settings_name_the_cure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
