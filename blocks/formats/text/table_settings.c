/* What an instrument's preamble says of the clock: "Sample Rate: 2 kHz", "Delta_X<tab>0,001". */
#include "blocks/formats/text/table.h"

#include <string.h>

#include "blocks/formats/text/decimal.h"

typedef struct {
    eb_slice key;
    double number; /* 0 if there is none */
    eb_name unit;
} setting;

static const char *skip_any(const char *at, const char *end, const char *set)
{
    while (at < end && *at && strchr(set, *at))
        at++;
    return at;
}

static const char *skip_to(const char *at, const char *end, const char *set)
{
    while (at < end && !strchr(set, *at))
        at++;
    return at;
}

/* A comma is a decimal one unless it set the number off from its key. 2,000 is left alone. */
static const char *scan_value(double *number, const char *start, bool after_comma)
{
    const char *end = eb_scan_decimal(number, start, '.');
    if (!end || after_comma || *end != ',' || !eb_is_digit(end[1]) ||
        memchr(start, '.', (size_t)(end - start)))
        return end;
    bool may_be_thousands = *start != '0' && strspn(end + 1, "0123456789") == 3;
    return may_be_thousands ? NULL : eb_scan_decimal(number, start, ',');
}

/* The unit may follow the key in brackets, or the number. */
static setting split_setting(eb_slice line)
{
    const char *const between = " \t,;:=\"";
    setting s = {.key.start = skip_any(line.start, line.end, "#% \"")};
    const char *at = s.key.end = skip_to(s.key.start, line.end, "\t,;:=\"([0123456789");
    while (s.key.end > s.key.start && s.key.end[-1] == ' ')
        s.key.end--;
    if (*at == '(' || *at == '[') {
        const char *closing = skip_to(at, line.end, ")]");
        eb_slice_name(s.unit, (eb_slice){at + 1, closing});
        at = skip_any(closing, line.end, ")]");
    }
    const char *start = skip_any(at, line.end, between);
    const char *end = scan_value(&s.number, start, memchr(at, ',', (size_t)(start - at)));
    if (!end)
        return (setting){.key = s.key};
    end = skip_any(end, line.end, between);
    if (!s.unit[0] && !eb_is_digit(*end))
        eb_slice_name(s.unit, (eb_slice){end, skip_to(end, line.end, between)});
    return s;
}

static double as_rate_hz(const setting *s)
{
    eb_slice unit = {s->unit, s->unit + strlen(s->unit)};
    if (!s->unit[0] || eb_is_one_of(unit, "hz|s/s|sa/s|sps"))
        return s->number;
    return eb_is_one_of(unit, "khz|ks/s|ksa/s") ? 1e3 * s->number : 0;
}

/* A large step with no unit is more likely to be in milliseconds, so it is not used. */
static double as_step_s(const setting *s)
{
    return s->unit[0] ? s->number * eb_time_unit_s(s->unit) : s->number < 0.1 ? s->number : 0;
}

void eb_table_read_setting(eb_table *t, eb_slice line)
{
    setting s = split_setting(line);
    if (eb_is_one_of(s.key, "sample rate|sampling rate|sample_rate|samplerate|sampling "
                            "frequency|fs|rate_hz|scan rate")) {
        t->stated_rate_hz = as_rate_hz(&s);
    } else if (eb_is_one_of(s.key,
                            "sample interval|sampling interval|sample period|sampling period")) {
        t->stated_rate_hz = as_step_s(&s) > 0 ? 1 / as_step_s(&s) : 0;
    } else if (eb_is_one_of(s.key, "horizontal units") && eb_table_read_line(t, line) > 1) {
        eb_slice_name(t->stated_time_unit, t->cells[1].text);
    } else if (eb_is_one_of(s.key, "sequence")) { /* Rigol: units, then the start and the step */
        size_t count = eb_table_read_line(t, line);
        if (count > 2 && count <= EB_MAX_COLUMNS && t->cells[count - 1].value > 0)
            t->stated_rate_hz = 1 / t->cells[count - 1].value;
    } else if (eb_is_one_of(s.key, "delta_x")) {
        size_t count = eb_table_read_line(t, line);
        for (size_t i = 1; i < count && i < EB_MAX_COLUMNS; i++)
            t->columns[i].stated_step_s = t->cells[i].value > 0 ? t->cells[i].value : 0;
    }
}
