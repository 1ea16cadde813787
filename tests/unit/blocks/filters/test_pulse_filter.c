#include "tests/unit/support/harness.h"

#include <math.h>
#include <stdlib.h>

/* Breathing is twenty times the pulse, whose period is that of the filter. */
static void keeps_the_pulse_on_time_at_any_rate(void **state)
{
    (void)state;
    const double rates_hz[] = {20, 250, 16000}, beat_s = 0.75, tolerance = 0.1;
    for (size_t r = 0; r < sizeof rates_hz / sizeof *rates_hz; r++) {
        test_signal in = test_signal_create(EB_REAL, 1, rates_hz[r], (size_t)(12 * rates_hz[r]));
        for (size_t i = 0; i < in.count; i++) {
            double t_s = eb_frame_time_s(&in.stream, i);
            ((float *)in.items)[i] =
                (float)(50 + 20 * sin(2 * M_PI * 0.23 * t_s) + sin(2 * M_PI * t_s / beat_s));
        }
        test_result result = test_run_ok("pulse_filter", "", &in);
        const test_signal *out = &result.out[0];
        assert_near((double)out->count / out->stream.rate_hz, 12, 0.01);
        for (size_t i = out->count / 4; i < 3 * out->count / 4; i++)
            assert_near(((float *)out->items)[i],
                        sin(2 * M_PI * eb_frame_time_s(&out->stream, i) / beat_s), tolerance);
        test_result_free(&result);
        free(in.items);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(keeps_the_pulse_on_time_at_any_rate)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
