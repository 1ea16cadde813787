/* Learning, searching and keeping, on features that are as the model assumes. */
#include "tests/unit/support/harness.h"

#include <math.h>
#include <stdlib.h>

#include "blocks/detect/track/streams.h"

enum {
    CHANNELS = EB_FEATURE_FIRST + EB_FEATURE_KINDS,
    FRAMES = 3000,
    MOST_BEATS = 300
};

typedef struct {
    test_signal in[2];
    size_t beats[MOST_BEATS], count;
} scene;

static float *frame_of(scene *s, size_t frame)
{
    return (float *)s->in[0].items + frame * CHANNELS;
}

static scene noise(uint64_t seed)
{
    scene s = {.in = {test_signal_create(EB_REAL, CHANNELS, 50, FRAMES)}};
    for (size_t i = 0; i < FRAMES; i++) {
        float *frame = frame_of(&s, i);
        frame[EB_FEATURE_WEIGHT] = 1;
        frame[EB_FEATURE_FIRST + EB_SHAPE] = (float)test_normal(&seed);
        frame[EB_FEATURE_LOUDNESS] = frame[EB_FEATURE_FIRST + EB_LEVEL] = (float)test_normal(&seed);
    }
    return s;
}

/* Each beat is worth about 3 nats times the square of `size`. */
static void add_beats(scene *s, size_t first, size_t end, double period, double spread, float size)
{
    const float shape[] = {0.5f, 1.4f, 0.3f, -1.2f, -0.6f},
                level[] = {0.4f, 0.9f, 0.8f, 0.5f, 0.2f};
    uint64_t seed = first + 7;
    for (size_t at = first + 20; at + 25 < end;
         at += (size_t)lround(period * (1 + spread * (2 * test_uniform(&seed) - 1)))) {
        s->beats[s->count++] = at;
        for (size_t k = 0; k < 5; k++) {
            float *frame = frame_of(s, at + k - 1);
            frame[EB_FEATURE_FIRST + EB_SHAPE] += size * shape[k];
            frame[EB_FEATURE_LOUDNESS] = frame[EB_FEATURE_FIRST + EB_LEVEL] += size * level[k];
        }
    }
}

/* Returns the expected number of beats, and gives the share of the true ones that they hit. */
static double match(double *found, scene *s, const char *settings)
{
    test_result result = test_run_ok("template_matcher", settings, s->in);
    const float *out = result.out[0].items;
    assert_int_equal(result.out[0].count, FRAMES);
    double expected = *found = 0;
    for (size_t i = 0; i < FRAMES; i++)
        expected += out[i * EB_MATCH_CHANNELS + EB_MATCH_POSTERIOR];
    for (size_t n = 0; n < s->count; n++)
        for (size_t i = s->beats[n] - 3; i <= s->beats[n] + 4; i++)
            *found += out[i * EB_MATCH_CHANNELS + EB_MATCH_POSTERIOR] / (double)s->count;
    test_result_free(&result);
    free(s->in[0].items);
    return expected;
}

static void expect_every_beat(scene *s, const char *settings)
{
    double found, count = (double)s->count;
    assert_near(match(&found, s, settings), count, 0.05 * count);
    assert_near(found, 1, 0.08);
}

static void a_weak_pulse_is_found_at_any_rate(void **state)
{
    (void)state;
    for (int period = 14; period < 100; period += period / 2) {
        scene s = noise((uint64_t)period);
        add_beats(&s, 0, FRAMES, period, 0.04, period < 60 ? 1.2f : 1.6f);
        expect_every_beat(&s, "lookahead_s=60");
    }
}

static void a_clear_pulse_needs_no_rhythm(void **state)
{
    (void)state;
    scene s = noise(1);
    add_beats(&s, 0, FRAMES, 40, 0.5, 2.5f);
    expect_every_beat(&s, "lookahead_s=1");
}

static void another_person_takes_over(void **state)
{
    (void)state;
    scene s = noise(2);
    add_beats(&s, 0, FRAMES / 2, 55, 0.04, 2);
    add_beats(&s, FRAMES / 2, FRAMES, 30, 0.04, 2);
    for (size_t i = FRAMES / 2; i < FRAMES; i++)
        frame_of(&s, i)[EB_FEATURE_FIRST + EB_SHAPE] *= -1;
    expect_every_beat(&s, "lookahead_s=20");
}

static void noise_does_not_confirm_itself(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 5; seed++) {
        scene s = noise(seed);
        double found;
        assert_near(match(&found, &s, "lookahead_s=60"), 0, 0);
    }
}

static void what_comes_with_each_breath_is_no_heart(void **state)
{
    (void)state;
    scene s = noise(3);
    add_beats(&s, 0, FRAMES, 60, 0.04, 1.6f);
    for (size_t n = 1; n < s.count; n++)
        for (size_t i = s.beats[n - 1]; i < s.beats[n]; i++) {
            double turns = (double)(i - s.beats[n - 1]) / (double)(s.beats[n] - s.beats[n - 1]);
            frame_of(&s, i)[EB_FEATURE_BREATH_COS] = (float)cos(2 * M_PI * turns);
            frame_of(&s, i)[EB_FEATURE_BREATH_SIN] = (float)sin(2 * M_PI * turns);
        }
    double found;
    assert_near(match(&found, &s, "lookahead_s=60"), 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_weak_pulse_is_found_at_any_rate),
        cmocka_unit_test(a_clear_pulse_needs_no_rhythm),
        cmocka_unit_test(another_person_takes_over),
        cmocka_unit_test(noise_does_not_confirm_itself),
        cmocka_unit_test(what_comes_with_each_breath_is_no_heart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
