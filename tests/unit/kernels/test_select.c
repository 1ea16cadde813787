#include "tests/unit/support/harness.h"

#include <math.h>

#include <gsl/gsl_sort_float.h>
#include <gsl/gsl_statistics_float.h>

#include "kernels/select.h"

enum {
    MOST = 70
};

/* Few levels give many equal values. */
static void fill(float *values, size_t count, unsigned levels)
{
    for (size_t i = 0; i < count; i++)
        values[i] = (float)((i * i * 7919 + count) % levels) - 3;
}

static void every_rank_agrees_with_sorting(void **state)
{
    (void)state;
    const unsigned levels[] = {1, 3, 11, 1009};
    float values[MOST], sorted[MOST];
    for (size_t count = 1; count <= MOST; count++)
        for (size_t n = 0; n < sizeof levels / sizeof *levels; n++) {
            fill(sorted, count, levels[n]);
            gsl_sort_float(sorted, 1, count);
            fill(values, count, levels[n]);
            for (size_t rank = 0; rank < count; rank++)
                assert_near(eb_select(values, count, rank), sorted[rank], 0);
            assert_near(eb_median(values, count),
                        gsl_stats_float_median_from_sorted_data(sorted, 1, count), 0);
        }
}

static void infinities_and_nan_lie_at_the_ends(void **state)
{
    (void)state;
    assert_near(eb_select((float[]){INFINITY, -INFINITY, 2, -INFINITY}, 4, 2), 2, 0);
    assert_true(isnan(eb_select((float[]){NAN, INFINITY, 1}, 3, 2)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_rank_agrees_with_sorting),
                                       cmocka_unit_test(infinities_and_nan_lie_at_the_ends)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
