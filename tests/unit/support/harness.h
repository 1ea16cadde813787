/* Runs one block on arrays and keeps what comes out. */
#ifndef TEST_HARNESS_H
#define TEST_HARNESS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

/* cmocka 2 deprecates assert_in_range, but cmocka 1 has nothing else. 2.0.1 misspells the switch.
 */
#define CMOCKA_DISABLE_DEPRECATION_WARNINGS
#define CMOCKA_DISABLE_DEPRECTATION_WARNINGS
#include <cmocka.h>
#undef stop /* a macro in cmocka 2, and too good a name to lose */

#include <echobeat/block.h>

/* Frames or events on one port. As an input, one with no stream type is left unconnected. */
typedef struct {
    eb_stream stream;
    void *items;
    size_t count;
} test_signal;

typedef struct {
    bool ok;
    eb_error error;
    char warning[768]; /* the last one */
    test_signal out[EB_MAX_PORTS];
} test_result;

/* `settings` is "name=value name=value". Seed 0 gives each input whole; any other cuts the inputs
 * at random. `in` has an entry for each of the block's inputs, and is NULL for a source. */
test_result test_run(const char *block_name, const char *settings, const test_signal *in,
                     uint64_t seed);

/* The same, failing the test with the block's message if it fails. */
test_result test_run_ok(const char *block_name, const char *settings, const test_signal *in);

void test_result_free(test_result *result);

/* Zeroed frames, or room for events; free `items`. */
test_signal test_signal_create(eb_type type, size_t channels, double rate_hz, size_t count);

/* Copies up to `most` events of one type, and returns how many there were. */
size_t test_events(eb_event *found, size_t most, const test_signal *signal, eb_event_type type);

/* Seeded: uniform in [0, 1), and normal. */
double test_uniform(uint64_t *seed);
double test_normal(uint64_t *seed);

/* Unlike cmocka's own, this compares doubles and fails on NaN. */
#define assert_near(value, expected, tolerance) \
    test_assert_near(value, expected, tolerance, #value, __FILE__, __LINE__)
void test_assert_near(double value, double expected, double tolerance, const char *what,
                      const char *file, int line);

#define assert_contains(text, part) test_assert_contains(text, part, __FILE__, __LINE__)
void test_assert_contains(const char *text, const char *part, const char *file, int line);

#endif
