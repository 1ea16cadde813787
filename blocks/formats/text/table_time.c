/* A table's time column: which it is, its unit, and the rate that it gives. */
#include "blocks/formats/text/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blocks/formats/text/decimal.h"

static const char time_words[] =
    "time|timestamp|timestamps|datetime|date|elapsed|zeit|temps|tiempo|tempo|tijd|tid|"
    "czas|время|Время|时间|時間|시간";

static const struct {
    const char *words;
    double seconds;
} units[] = {{"s|sec|secs|second|seconds|sekunden|с|秒", 1},
             {"ms|msec|millis|millisecond|milliseconds|мс|毫秒", 1e-3},
             /* DOS wrote its µ with the byte that Windows shows as æ. */
             {"us|µs|μs|æs|usec|µsec|micros|microsecond|microseconds|мкс", 1e-6},
             {"ns|nsec|nanos|nanosecond|nanoseconds", 1e-9},
             {"min|minute|minutes", 60},
             {"day|days", 86400}};

/* Takes the next word of "Time (ms)", "time_ms" or "TimeMs". Full-width brackets end a word too. */
static bool take_word(eb_slice *word, const char **text)
{
    const char *at = *text;
    for (size_t skip = 1; skip; at += skip)
        skip = strncmp(at, "（", 3) == 0 || strncmp(at, "）", 3) == 0
                   ? 3
                   : *at && strchr(" _-/.,:()[]{}<>'\"", *at);
    word->start = at;
    while (*at && !strchr(" _-/.,:()[]{}<>'\"", *at) && strncmp(at, "\xef\xbc", 2) != 0 &&
           !(at > word->start + 1 && *at >= 'A' && *at <= 'Z' && at[-1] >= 'a'))
        at++;
    word->end = *text = at;
    return word->start < at;
}

static double seconds_in(eb_slice word)
{
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (eb_is_one_of(word, units[i].words))
            return units[i].seconds;
    return 0;
}

double eb_time_unit_s(const char *text)
{
    eb_slice word, more;
    return take_word(&word, &text) && !take_word(&more, &text) ? seconds_in(word) : 0;
}

double eb_time_unit_in(const char *name)
{
    double seconds = 0;
    for (eb_slice word; take_word(&word, &name);)
        seconds = seconds_in(word) > 0 ? seconds_in(word) : seconds;
    return seconds;
}

static bool has_time_word(const char *name)
{
    if (eb_is_one_of((eb_slice){name, name + strlen(name)}, "x_value|x-axis"))
        return true;
    for (eb_slice word; take_word(&word, &name);)
        if (eb_is_one_of(word, time_words))
            return true;
    return false;
}

bool eb_names_time(const char *name)
{
    eb_slice word;
    const char *rest = name;
    bool short_form = take_word(&word, &rest) && eb_is_one_of(word, "t|ts|x") &&
                      (eb_time_unit_s(rest) > 0 || (!*rest && (*name | ' ') == 't'));
    return has_time_word(name) || short_form || eb_time_unit_s(name) > 0;
}

double eb_cell_time(eb_calendar *calendar, const eb_cell *cell)
{
    if (cell->kind != EB_CELL_CLOCK)
        return cell->value;
    bool next_day = cell->day ? calendar->day && cell->day != calendar->day
                              : cell->value < calendar->last_s - cell->wrap_s / 2;
    calendar->days_s += next_day ? cell->wrap_s : 0;
    calendar->day = cell->day;
    calendar->last_s = cell->value;
    return calendar->days_s + cell->value;
}

typedef struct {
    double first;
    size_t known, falls;
    eb_cell garbled; /* the first that is */
    uint64_t garbled_line;
} time_survey;

static bool fit_column(eb_table *t, size_t place, time_survey *survey)
{
    double *times = eb_recording_alloc(t->recording, t->rows_held, sizeof *times), last = NAN;
    eb_calendar calendar = {0};
    eb_slice rest = t->input.lines, line, text;
    size_t count = 0;
    *survey = (time_survey){.first = NAN};
    for (uint64_t number = t->input.line; times && eb_take_line(&line, &rest); number++) {
        eb_cell cell = {.value = NAN};
        bool is_row = false;
        for (size_t i = 0;
             (i <= place || !is_row) && eb_take_cell(&text, &line, t->dialect.separator); i++) {
            if (i == place)
                cell = eb_read_cell(text, t->dialect.decimal_mark);
            is_row |= text.start < text.end;
        }
        eb_table_doubt_cell(t, &cell, place);
        if (cell.kind == EB_CELL_GARBLED && !survey->garbled_line) {
            survey->garbled = cell;
            survey->garbled_line = number;
        }
        if (!is_row || cell.kind == EB_CELL_WORD)
            continue;
        double time = times[count++] = eb_cell_time(&calendar, &cell);
        if (isfinite(time)) {
            survey->first = survey->known++ ? survey->first : time;
            survey->falls += time < last;
            last = time;
        }
    }
    bool rises =
        times && 5 * survey->falls <= survey->known && eb_time_axis_fit(&t->axis, times, count);
    free(times);
    if (!rises)
        t->axis = (eb_time_axis){0};
    return rises;
}

/* With no name to go by, a column is time only if it rises by a steady fraction of a second. */
static bool is_unnamed_time(eb_table *t, size_t place, time_survey *survey)
{
    double given_hz = t->recording->options.rate_hz;
    bool has_others = false;
    for (size_t i = place + 1; i < t->column_count; i++)
        has_others |= t->columns[i].seen[EB_CELL_NUMBER] > 0;
    if (!has_others || !fit_column(t, place, survey) || survey->falls || survey->known < 8 ||
        t->axis.doubt > 1e-3)
        return false;
    if (!isnan(given_hz))
        return fabs(t->axis.step * given_hz - 1) < 0.01 && t->axis.step < 1;
    if (eb_is_given(t->recording->options.time_unit))
        return true;
    if (t->axis.step > 0.1)
        return false;
    eb_recording_warn(t->recording,
                      "has no header, and its column %zu rises steadily, so that is taken as time "
                      "in seconds. If it is not, give --time-column none or --time-unit",
                      place + 1);
    return true;
}

static size_t find_given_column(const eb_table *t, const char *wanted)
{
    size_t place = eb_find_channel(NULL, t->column_count, wanted);
    for (size_t i = 0; place == t->column_count && !eb_is_digit(wanted[0]) && i < t->column_count;
         i++)
        if (eb_find_channel((eb_name *)&t->columns[i].name, 1, wanted) == 0)
            place = i;
    return place;
}

/* The first column that is called time, or holds timestamps, and rises. Failing that, the first
 * that is plainly called time, so that it is refused and not taken for a channel. */
static size_t find_column(eb_table *t, time_survey *survey)
{
    const size_t most_tries = 8;
    size_t broken = EB_NO_COLUMN, tries = 0, first_filled = EB_NO_COLUMN;
    for (size_t i = 0; i < t->column_count && tries < most_tries; i++) {
        const eb_column *column = &t->columns[i];
        bool stamped = column->seen[EB_CELL_CLOCK] > column->seen[EB_CELL_NUMBER];
        if (first_filled == EB_NO_COLUMN && column->seen[EB_CELL_NUMBER])
            first_filled = i;
        if (!stamped && !((eb_names_time(column->name) || eb_time_unit_s(column->unit) > 0) &&
                          column->seen[EB_CELL_NUMBER] + column->seen[EB_CELL_GARBLED]))
            continue;
        tries++;
        if (fit_column(t, i, survey))
            return i;
        /* "Time of flight" rises and falls, as a signal does. */
        bool wanders = survey->known > 8 && 5 * survey->falls > survey->known &&
                       5 * survey->falls < 4 * survey->known;
        if (broken == EB_NO_COLUMN && !wanders &&
            (stamped || has_time_word(column->name) || survey->known < 2))
            broken = i;
    }
    if (broken == EB_NO_COLUMN && !t->has_names && first_filled != EB_NO_COLUMN &&
        is_unnamed_time(t, first_filled, survey))
        return first_filled;
    t->axis = (eb_time_axis){0};
    return broken;
}

/* Seconds since 1970, or thousandths, millionths or billionths of them, for the years 2001 to 2096.
 */
static double epoch_unit_s(double time)
{
    static const double choices_s[] = {1, 1e-3, 1e-6, 1e-9};
    for (size_t i = 0; i < sizeof choices_s / sizeof *choices_s; i++)
        if (time * choices_s[i] >= 1e9 && time * choices_s[i] < 4e9)
            return choices_s[i];
    return 0;
}

static double find_unit_s(const eb_table *t, double first)
{
    const eb_column *column = &t->columns[t->time_column];
    const char *given = t->recording->options.time_unit;
    if (column->seen[EB_CELL_CLOCK] > column->seen[EB_CELL_NUMBER])
        return 1;
    double stated[] = {eb_is_given(given) ? eb_time_unit_s(given) : 0,
                       eb_time_unit_in(column->name),
                       eb_time_unit_s(column->unit),
                       eb_time_unit_s(t->stated_time_unit),
                       t->is_labview,
                       t->axis.step < 1 && epoch_unit_s(first) < 1 ? 0 : epoch_unit_s(first)};
    for (size_t i = 0; i < sizeof stated / sizeof *stated; i++)
        if (stated[i] > 0)
            return stated[i];
    /* Slower than 1 Hz is no use for a heart, so such steps are more likely to be in another unit.
     */
    bool other_unit = strncasecmp(column->name, "date", 4) == 0 || strpbrk(column->name, "([") ||
                      strpbrk(column->unit, "([");
    if (other_unit || t->axis.step >= 1 - 1e-6)
        return 0;
    if (t->axis.step > 0.1 + 1e-6 && isnan(t->recording->options.rate_hz))
        eb_recording_warn(t->recording,
                          "does not give the unit of its times, which step by %g. They are taken "
                          "as seconds; otherwise give --time-unit (time_unit)",
                          t->axis.step);
    return 1;
}

bool eb_table_find_time(eb_table *t)
{
    eb_recording *r = t->recording;
    const char *wanted = r->options.time_column;
    time_survey survey = {0};
    t->time_column = EB_NO_COLUMN;
    r->rate_hint = ", or name a column of times with --time-column (time_column)";
    if (!eb_is_given(wanted)) {
        t->time_column = find_column(t, &survey);
    } else if (strcmp(wanted, "none") != 0) {
        t->time_column = find_given_column(t, wanted);
        if (t->time_column == t->column_count)
            return eb_recording_fail(r,
                                     "has no column '%s'. --time-column (time_column) takes a "
                                     "name, a number from 1 to %zu, or none",
                                     wanted, t->column_count);
        fit_column(t, t->time_column, &survey);
    }
    if (t->time_column == EB_NO_COLUMN)
        return true;
    bool has_rate = !isnan(r->options.rate_hz) || t->stated_rate_hz > 0 || t->is_labview;
    const eb_column *column = &t->columns[t->time_column];
    eb_name text;
    if (t->axis.step == 0 && !has_rate && survey.garbled.other_mark)
        return eb_table_refuse_mark(t, &survey.garbled, survey.garbled_line);
    if (t->axis.step == 0 && !has_rate && survey.garbled_line)
        return eb_recording_fail(
            r,
            "from line %ju on has times such as '%s', which are neither numbers nor timestamps. "
            "Mend column %zu, or give --rate (rate_hz)",
            (uintmax_t)survey.garbled_line, eb_slice_name(text, survey.garbled.text),
            t->time_column + 1);
    if (t->axis.step == 0)
        return has_rate || t->rows_held < 2 ||
               eb_recording_fail(r,
                                 "from line %ju on has no rising times in column %zu ('%s'), so it "
                                 "gives no rate. Give --rate (rate_hz), or name another column "
                                 "with --time-column (time_column)",
                                 (uintmax_t)t->input.line, t->time_column + 1, column->name);
    double unit_s = find_unit_s(t, survey.first);
    if (unit_s > 0) {
        r->stream.rate_hz = eb_time_axis_rate_hz(&t->axis, unit_s);
        t->axis.step = 1 / (r->stream.rate_hz * unit_s);
    }
    return unit_s > 0 || has_rate ||
           eb_recording_fail(
               r,
               "line %ju: the times in column %zu ('%s') step by %g, in a unit that the file does "
               "not make clear. Give --time-unit (time_unit) s, ms, us or day, or --rate (rate_hz)",
               (uintmax_t)t->input.line, t->time_column + 1, column->name, t->axis.step);
}
