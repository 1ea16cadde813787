/* phase_unwrap on a ramp of many turns. */
#include "tests/unit/support/harness.h"

#include <math.h>
#include <stdlib.h>

static void check_ramp(const char *settings, double turn, double expected_per_turn,
                       const char *unit)
{
    test_signal in = test_signal_create(EB_REAL, 1, 100, 101);
    float *phase = in.items;
    for (size_t i = 0; i < in.count; i++)
        phase[i] = (float)remainder(turn * (double)i / 10, turn);
    phase[50] = NAN;
    test_result result = test_run_ok("phase_unwrap", settings, &in);
    const float *out = result.out[0].items;
    assert_string_equal(result.out[0].stream.unit, unit);
    assert_true(isnan(out[50]));
    assert_near(out[100] - out[0], 10 * expected_per_turn, 1e-3);
    test_result_free(&result);
    free(in.items);
}

static void a_turn_is_half_a_wavelength(void **state)
{
    (void)state;
    check_ramp("unit=deg carrier_hz=29.9792458G", 360, 5, "mm");
    check_ramp("unit=rad carrier_hz=29.9792458G", 2 * M_PI, 5, "mm");
}

static void gives_radians_without_a_carrier(void **state)
{
    (void)state;
    check_ramp("unit=deg", 360, 2 * M_PI, "rad");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_turn_is_half_a_wavelength),
        cmocka_unit_test(gives_radians_without_a_carrier),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
