#include "tests/unit/support/harness.h"

#include <math.h>

#include <echobeat/settings.h>

static const eb_param params[] = {
    {.name = "carrier_hz", .type = EB_NUMBER, .initial = "auto", .unit = "Hz", .max = 1e11},
    {.name = "taps", .type = EB_INTEGER, .initial = "3", .min = 1, .max = 9},
    {.name = "prior", .type = EB_FLAG, .initial = "on"},
    {.name = "format", .type = EB_CHOICE, .initial = "json", .choices = "text|json|jsonl"},
    {.name = "path", .type = EB_TEXT, .help = "a file"},
    {0},
};
static const eb_block block = {.name = "example", .params = params};

static void numbers_take_si_suffixes(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        double value;
    } good[] = {{"40k", 40e3}, {"24e9", 24e9}, {"2.4G", 2.4e9}, {"20M", 2e7}, {"-.5", -0.5}};
    double number;
    for (size_t i = 0; i < sizeof good / sizeof *good; i++) {
        assert_true(eb_parse_number(&number, good[i].text));
        assert_near(number, good[i].value, 0);
    }
    /* 20m could be milli or mega, and 1,5 one number or two. */
    static const char *const bad[] = {"",    "k",    "20m",   "1,5", "40kk", "nan",
                                      "inf", "0x10", "1e999", " 1",  "1-2"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(eb_parse_number(&number, bad[i]));
}

static void values_replace_defaults(void **state)
{
    (void)state;
    eb_error error = {0};
    eb_settings *settings = eb_settings_create(&block);
    assert_true(isnan(eb_settings_number(settings, "carrier_hz")));
    assert_near(eb_settings_number(settings, "prior"), 1, 0);
    assert_near(eb_settings_number(settings, "format"), 1, 0);
    assert_true(eb_settings_set(settings, "prior", "False", &error));
    assert_true(eb_settings_set(settings, "format", "jsonl", &error));
    assert_near(eb_settings_number(settings, "prior"), 0, 0);
    assert_near(eb_settings_number(settings, "format"), 2, 0);
    assert_false(eb_settings_complete(settings, &error));
    assert_contains(error.message, "path");
    eb_settings_destroy(settings);
}

static void a_refusal_names_the_cure_and_keeps_the_value(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"taps", "2.5", "whole number from 1 to 9"}, {"taps", "auto", "taps must be"},
        {"carrier_hz", "40kHz", "no unit"},          {"prior", "maybe", "on or off"},
        {"format", "js", "text|json|jsonl"},         {"tap", "1", "it has carrier_hz, taps"}};
    eb_settings *settings = eb_settings_create(&block);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        eb_error error = {0};
        assert_false(eb_settings_set(settings, cases[i][0], cases[i][1], &error));
        assert_int_equal(error.fault, EB_BAD_USAGE);
        assert_contains(error.message, cases[i][2]);
    }
    assert_near(eb_settings_number(settings, "taps"), 3, 0);
    eb_settings_destroy(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_take_si_suffixes),
        cmocka_unit_test(values_replace_defaults),
        cmocka_unit_test(a_refusal_names_the_cure_and_keeps_the_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
