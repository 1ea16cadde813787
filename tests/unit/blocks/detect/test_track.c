/* The blocks of the track method, one at a time. tests/system/test_track.py runs them together. */
#include "tests/unit/support/harness.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blocks/detect/track/match_stream.h"
#include "blocks/dsp/activity.h"
#include "kernels/lanes.h"

enum {
    MOST_EVENTS = 64,
    MATCH_HZ = 50
};

static float *match_at(test_signal *matches, double t_s)
{
    return (float *)matches->items + lround(t_s * MATCH_HZ) * EB_MATCH_CHANNELS;
}

/* Twenty seconds with a candidate on each whole second. */
static test_signal steady_matches(float evidence)
{
    test_signal matches =
        test_signal_create(EB_REAL, EB_MATCH_CHANNELS, MATCH_HZ, (size_t)20 * MATCH_HZ);
    for (size_t i = 0; i < matches.count; i++) {
        float *frame = match_at(&matches, (double)i / MATCH_HZ);
        frame[EB_MATCH_EVIDENCE] = i && i % MATCH_HZ == 0 ? evidence : EB_NO_MATCH;
        frame[EB_MATCH_TYPICAL] = evidence;
        frame[EB_MATCH_PERIOD_S] = 1;
        frame[EB_MATCH_SPREAD] = 0.05f;
        frame[EB_MATCH_ACTIVITY] = EB_STILL;
    }
    return matches;
}

typedef struct {
    eb_event beats[MOST_EVENTS], gaps[MOST_EVENTS], states[MOST_EVENTS];
    size_t beat_count, gap_count, state_count;
} tracked;

static tracked track(test_signal *matches)
{
    tracked t;
    test_result result = test_run_ok("beat_tracker", "", matches);
    t.beat_count = test_events(t.beats, MOST_EVENTS, &result.out[0], EB_BEAT);
    t.gap_count = test_events(t.gaps, MOST_EVENTS, &result.out[0], EB_GAP);
    t.state_count = test_events(t.states, MOST_EVENTS, &result.out[0], EB_STATE);
    const eb_event *events = result.out[0].items;
    for (size_t i = 1; i < result.out[0].count; i++)
        assert_true(events[i].t_s >= events[i - 1].t_s);
    test_result_free(&result);
    free(matches->items);
    return t;
}

static void a_clear_early_beat_is_taken_and_a_faint_one_is_not(void **state)
{
    (void)state;
    test_signal matches = steady_matches(40);
    match_at(&matches, 5.4)[EB_MATCH_EVIDENCE] = 30;
    match_at(&matches, 5.4)[EB_MATCH_OFFSET_S] = 0.003f;
    match_at(&matches, 9.4)[EB_MATCH_EVIDENCE] = 6;
    tracked t = track(&matches);
    assert_int_equal(t.beat_count, 20);
    assert_near(t.beats[5].interval_ms, 403, 0.01);
    assert_int_equal(t.gap_count, 0);
}

static void a_hole_among_clear_beats_is_a_pause(void **state)
{
    (void)state;
    test_signal matches = steady_matches(40);
    match_at(&matches, 8)[EB_MATCH_EVIDENCE] = EB_NO_MATCH;
    tracked t = track(&matches);
    assert_int_equal(t.beat_count, 18);
    assert_near(t.beats[7].interval_ms, 2000, 0.01);
    assert_int_equal(t.gap_count, 0);
}

static void a_beat_that_only_the_rhythm_suggests_is_a_gap(void **state)
{
    (void)state;
    test_signal matches = steady_matches(40);
    match_at(&matches, 8)[EB_MATCH_EVIDENCE] = -0.5f;
    tracked t = track(&matches);
    assert_int_equal(t.beat_count, 18);
    assert_true(isnan(t.beats[7].interval_ms));
    assert_int_equal(t.gap_count, 1);
    assert_string_equal(t.gaps[0].label, "no_pulse");
    assert_true(t.gaps[0].t_s > 7 && t.gaps[0].end_s < 9);
}

static void a_hole_among_faint_beats_is_a_gap(void **state)
{
    (void)state;
    test_signal matches = steady_matches(6);
    match_at(&matches, 8)[EB_MATCH_EVIDENCE] = EB_NO_MATCH;
    tracked t = track(&matches);
    assert_true(isnan(t.beats[7].interval_ms));
    assert_true(t.beats[3].quality > 0.5 && t.beats[3].quality < 0.99);
}

static void gaps_and_states_say_why(void **state)
{
    (void)state;
    test_signal matches = steady_matches(40);
    match_at(&matches, 2.5)[0] = NAN;
    match_at(&matches, 4.5)[0] = INFINITY;
    for (int i = 0; i < 2 * MATCH_HZ; i++)
        match_at(&matches, 6.5 + (double)i / MATCH_HZ)[EB_MATCH_ACTIVITY] = EB_MOVING;
    for (int i = 12 * MATCH_HZ + 1; i < 20 * MATCH_HZ; i++) {
        match_at(&matches, (double)i / MATCH_HZ)[EB_MATCH_ACTIVITY] = EB_NOBODY;
        match_at(&matches, (double)i / MATCH_HZ)[EB_MATCH_PERIOD_S] = 0;
    }
    tracked t = track(&matches);
    const char *gaps[] = {"dropout", "clipping", "motion", "no_subject"};
    const char *states[] = {"searching", "locked", "searching", "locked", "searching",
                            "locked",    "moving", "locked",    "nobody"};
    assert_int_equal(t.gap_count, 4);
    assert_int_equal(t.state_count, 9);
    for (size_t i = 0; i < 4; i++)
        assert_string_equal(t.gaps[i].label, gaps[i]);
    for (size_t i = 0; i < 9; i++)
        assert_string_equal(t.states[i].label, states[i]);
    assert_true(isnan(t.beats[2].interval_ms) && isnan(t.beats[4].interval_ms) &&
                isnan(t.beats[6].interval_ms));
}

/* A static echo in restless air, and from 15 s a body that breathes, and fidgets at 30 to 32 s. */
static void presence_tells_air_from_breathing_from_movement(void **state)
{
    (void)state;
    test_signal in[2] = {test_signal_create(EB_REAL, 1, 250, 10000),
                         test_signal_create(EB_COMPLEX, 1, 250, 10000)};
    uint64_t seed = 1;
    for (size_t i = 0; i < in[0].count; i++) {
        double t_s = (double)i / 250,
               fidget = t_s > 30 && t_s < 32 ? 2 * sin(2 * M_PI * 4 * t_s) : 0;
        double rad = (t_s > 15) * sin(2 * M_PI * 0.2 * t_s) + fidget;
        ((float *)in[0].items)[i] = (float)(rad + 1e-3 * test_normal(&seed));
        ((float complex *)in[1].items)[i] =
            4 * cexp(0.003 * I * sin(5 * t_s)) + (t_s > 15) * cexp(I * rad) +
            1e-3 * test_normal(&seed) * cexp(2 * M_PI * I * test_uniform(&seed));
    }
    test_result result = test_run_ok("presence_detector", "", in);
    const float *activity = result.out[0].items;
    assert_int_equal(result.out[0].count, 400);
    for (size_t i = 0; i < 400; i++) {
        bool near_change = (i > 135 && i < 165) || (i > 295 && i < 303) || (i > 317 && i < 325);
        if (!near_change)
            assert_int_equal((int)activity[i], i < 150              ? EB_NOBODY
                                               : i > 300 && i < 320 ? EB_MOVING
                                                                    : EB_STILL);
    }
    test_result_free(&result);
    free(in[0].items);
    free(in[1].items);
}

/* The velocity of a smooth step is symmetric about it, and so must every band be. */
static void features_are_on_the_clock_at_any_rate(void **state)
{
    (void)state;
    const double rates_hz[] = {20, 50, 200, 250, 441, 4000}, step_s = 2.013;
    for (size_t r = 0; r < sizeof rates_hz / sizeof *rates_hz; r++) {
        test_signal in[2] = {
            test_signal_create(EB_REAL, 1, rates_hz[r], (size_t)(4 * rates_hz[r]))};
        for (size_t i = 0; i < in[0].count; i++)
            ((float *)in[0].items)[i] =
                (float)(100 + erf(((double)i / rates_hz[r] - step_s) / 0.1));
        test_result result = test_run_ok("pulse_features", "", in);
        const test_signal *out = &result.out[0];
        assert_near((double)out->count / out->stream.rate_hz, 4, 0.03);
        for (size_t band = 0; band < 3; band++) {
            double energy = 0, moment = 0;
            for (size_t i = 0; i < out->count; i++) {
                double value = ((const float *)out->items)[i * out->stream.channels + band];
                energy += value * value;
                moment += value * value * eb_frame_time_s(&out->stream, i);
            }
            assert_near(moment / energy, step_s, fmax(0.0005, 0.1 / rates_hz[r]));
        }
        test_result_free(&result);
        free(in[0].items);
    }
}

static void a_baseband_out_of_step_is_refused(void **state)
{
    (void)state;
    test_signal in[2] = {test_signal_create(EB_REAL, 1, 250, 10),
                         test_signal_create(EB_COMPLEX, 1, 500, 20)};
    test_result result = test_run("pulse_features", "", in, 0);
    assert_false(result.ok);
    assert_contains(result.error.message, "phase_demod");
    test_result_free(&result);
    free(in[0].items);
    free(in[1].items);
}

static void the_quick_logarithm_is_close(void **state)
{
    (void)state;
    for (int i = -1000; i <= 1000; i++)
        assert_near(eb_lanes_log(eb_lanes_of(expf((float)i / 13)))[i & 3], i / 13.0, 1e-4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clear_early_beat_is_taken_and_a_faint_one_is_not),
        cmocka_unit_test(a_hole_among_clear_beats_is_a_pause),
        cmocka_unit_test(a_beat_that_only_the_rhythm_suggests_is_a_gap),
        cmocka_unit_test(a_hole_among_faint_beats_is_a_gap),
        cmocka_unit_test(gaps_and_states_say_why),
        cmocka_unit_test(presence_tells_air_from_breathing_from_movement),
        cmocka_unit_test(features_are_on_the_clock_at_any_rate),
        cmocka_unit_test(a_baseband_out_of_step_is_refused),
        cmocka_unit_test(the_quick_logarithm_is_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
