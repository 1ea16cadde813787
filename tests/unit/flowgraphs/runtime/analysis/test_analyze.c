#include "tests/unit/support/harness.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <echobeat/analyze.h>

static const eb_option radar[] = {{"front_end", "iq"}, {"lookahead", "3"}, {0}};
static test_result simulated;
static const test_signal *const echo = &simulated.out[0];

static int simulate(void **state)
{
    (void)state;
    simulated = test_run_ok("simulator", "scene=iq rate_hz=100 duration_s=20", NULL);
    return 0;
}

static int release(void **state)
{
    (void)state;
    test_result_free(&simulated);
    return 0;
}

static eb_analysis *analyze_echo(void)
{
    eb_error error = {0};
    eb_analysis *result =
        eb_analyze_samples(&echo->stream, echo->items, echo->count, radar, &error);
    assert_string_equal(error.message, "");
    return result;
}

static void samples_give_numbers_events_and_signals(void **state)
{
    (void)state;
    eb_analysis *result = analyze_echo();
    assert_near(eb_analysis_number(result, "heart_rate_bpm"), 66, 2);
    assert_true(isnan(eb_analysis_number(result, "hrv.absent")));
    size_t beats = 0, frames;
    eb_event last = {0};
    for (const eb_event *event; (event = eb_analysis_next_event(result)); last = *event)
        beats += event->type == EB_BEAT;
    assert_near(eb_analysis_number(result, "hrv.intervals"), (double)beats - 1, 0);
    assert_int_equal(last.type, EB_END);
    assert_near(last.t_s, 20, 1e-9);
    eb_stream stream;
    assert_non_null(eb_analysis_signal(result, "pulse", &stream, &frames));
    assert_near((double)frames / stream.rate_hz, 20, 0.1);
    assert_null(eb_analysis_signal(result, "other", &stream, &frames));
    eb_analysis_destroy(result);
}

static void a_file_and_chunks_give_what_the_samples_do(void **state)
{
    (void)state;
    eb_analysis *whole = analyze_echo();
    size_t size = eb_item_size(&echo->stream);
    eb_error error = {0};

    char path[] = "/tmp/echobeat-test-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "wb");
    assert_int_equal(fwrite(echo->items, size, echo->count, file), echo->count);
    assert_int_equal(fclose(file), 0);
    eb_option reading[] = {
        radar[0], radar[1], {"sample-type", "f32"}, {"channel_count", "2"}, {"rate", "100"}, {0}};
    eb_analysis *read = eb_analyze(path, reading, &error);
    unlink(path);
    assert_string_equal(error.message, "");
    assert_string_equal(eb_analysis_json(read), eb_analysis_json(whole));

    eb_analysis *chunked = eb_analysis_open(&echo->stream, radar, &error);
    uint64_t seed = 1;
    for (size_t done = 0, count; done < echo->count; done += count) {
        count = (size_t)fmin(9 * test_uniform(&seed), (double)(echo->count - done));
        assert_true(eb_analysis_push(chunked, (char *)echo->items + done * size, count, &error));
    }
    assert_null(eb_analysis_json(chunked));
    assert_true(eb_analysis_finish(chunked, &error));
    assert_string_equal(eb_analysis_json(chunked), eb_analysis_json(whole));
    assert_false(eb_analysis_push(chunked, echo->items, 1, &error));
    assert_contains(error.message, "has finished");

    eb_analysis_destroy(chunked);
    eb_analysis_destroy(read);
    eb_analysis_destroy(whole);
}

static void assert_refused(eb_stream stream, size_t count, eb_option option, const char *part)
{
    eb_error error = {0};
    assert_null(eb_analyze_samples(&stream, echo->items, count,
                                   (eb_option[]){radar[0], option, {0}}, &error));
    assert_contains(error.message, part);
}

static void what_cannot_work_is_refused(void **state)
{
    (void)state;
    assert_refused(echo->stream, 100, (eb_option){0}, "too short");
    assert_refused(echo->stream, 500, (eb_option){"metod", "muhd"}, "no option 'metod'");
    assert_refused(echo->stream, 500, (eb_option){"rate", "5"}, "in their description");
    assert_refused(echo->stream, 500, (eb_option){"subject", "cat"}, "adult, infant, rodent");
    assert_refused((eb_stream){0}, 500, (eb_option){0}, "must be real or complex");
    assert_refused((eb_stream){.type = EB_REAL, .channels = 1, .rate_hz = INFINITY}, 500,
                   (eb_option){0}, "rate must be");
    assert_refused((eb_stream){.type = EB_REAL, .channels = 3, .rate_hz = 100}, 500, (eb_option){0},
                   "not pairs of I and Q");
    eb_error error = {0};
    assert_null(eb_analyze("/absent.wav", NULL, &error));
    assert_int_equal(error.fault, EB_BAD_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_give_numbers_events_and_signals),
        cmocka_unit_test(a_file_and_chunks_give_what_the_samples_do),
        cmocka_unit_test(what_cannot_work_is_refused),
    };
    return cmocka_run_group_tests(tests, simulate, release);
}
