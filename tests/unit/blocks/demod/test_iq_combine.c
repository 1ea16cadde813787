#include <complex.h>
#include <stdlib.h>

#include "tests/unit/support/harness.h"

static test_signal counting(eb_type type, size_t channels)
{
    test_signal in = test_signal_create(type, channels, 500, 10);
    for (size_t i = 0; i < in.count * eb_item_size(&in.stream) / sizeof(float); i++)
        ((float *)in.items)[i] = i;
    return in;
}

static void pairs_and_i_alone_become_complex(void **state)
{
    (void)state;
    const struct {
        eb_type type;
        size_t channels, out_channels;
        float complex third;
        const char *settings;
        double wavelength_mm;
    } cases[] = {{EB_REAL, 1, 1, 2, "", 5},
                 {EB_REAL, 4, 2, 4 + 5 * I, "carrier_hz=24G", 12.4914},
                 {EB_COMPLEX, 3, 3, 4 + 5 * I, "carrier_hz=40k", 8.575}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        test_signal in = counting(cases[i].type, cases[i].channels);
        in.stream.wavelength_mm = 5;
        test_result r = test_run_ok("iq_combine", cases[i].settings, &in);
        assert_int_equal(r.out[0].stream.channels, cases[i].out_channels);
        assert_int_equal(r.out[0].count, in.count);
        assert_true(((float complex *)r.out[0].items)[2] == cases[i].third);
        assert_near(r.out[0].stream.wavelength_mm, cases[i].wavelength_mm, 1e-4);
        test_result_free(&r);
        free(in.items);
    }
}

static void three_columns_are_not_guessed_at(void **state)
{
    (void)state;
    test_signal in = counting(EB_REAL, 3);
    test_result r = test_run("iq_combine", "", &in, 0);
    assert_contains(r.error.message, "`channels`");
    test_result_free(&r);
    free(in.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pairs_and_i_alone_become_complex),
        cmocka_unit_test(three_columns_are_not_guessed_at),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
