/* Which of a table's columns are channels: not time, row numbers, notes or padding. */
#include "blocks/formats/text/table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    CENSUS_BYTES = 1 << 17,
    FIRST_ROWS = 16
};

static bool count_cells(eb_table *t, eb_slice line, uint64_t number)
{
    size_t count = eb_table_read_line(t, line);
    if (count > EB_MAX_COLUMNS)
        return eb_recording_fail(t->recording,
                                 "line %ju has %zu columns, but a recording may have at most %d "
                                 "channels. Save it with a row for each sample",
                                 (uintmax_t)number, count, EB_MAX_CHANNELS);
    bool is_row = false;
    for (size_t i = 0; i < count; i++)
        is_row |= eb_holds_a_value(&t->cells[i]) || t->cells[i].other_mark ||
                  t->cells[i].kind == EB_CELL_MISSING;
    for (size_t i = 0; is_row && i < count; i++) {
        eb_column *column = &t->columns[i];
        const eb_cell *cell = &t->cells[i];
        if (cell->kind == EB_CELL_NUMBER) {
            if (!column->seen[EB_CELL_NUMBER])
                column->first = column->last = cell->value;
            column->falls |= cell->value < column->last;
            column->has_fractions |= cell->value != round(cell->value);
            column->last = cell->value;
        }
        column->seen[cell->kind]++;
    }
    if (is_row && !t->has_names && count > t->column_count && t->rows_held < FIRST_ROWS)
        t->column_count = count;
    return true;
}

static size_t count_filled(const eb_column *column)
{
    return column->seen[EB_CELL_NUMBER] + column->seen[EB_CELL_MISSING] +
           column->seen[EB_CELL_GARBLED];
}

static size_t count_texts(const eb_column *column)
{
    return column->seen[EB_CELL_WORD] + column->seen[EB_CELL_DATE] + column->seen[EB_CELL_CLOCK];
}

/* Older Tektronix oscilloscopes put their settings to the left of the first rows. */
static void forget_margin(eb_table *t)
{
    for (eb_column *c = t->columns;
         !t->has_names && t->columns[0].seen[EB_CELL_WORD] && c < t->columns + t->column_count &&
         c->seen[EB_CELL_BLANK] > 2 * (count_filled(c) + count_texts(c));
         c++)
        c->seen[EB_CELL_NUMBER] = c->seen[EB_CELL_MISSING] = c->seen[EB_CELL_GARBLED] = 0;
}

/* A heading may stop short of the last columns. Between commas, those are more likely decimals. */
static void add_unnamed_columns(eb_table *t)
{
    size_t rows = count_filled(t->columns) + count_texts(t->columns);
    for (size_t i = t->column_count; t->dialect.separator != ',' && i < EB_MAX_COLUMNS; i++)
        if (2 * t->columns[i].seen[EB_CELL_NUMBER] > rows + 1)
            t->column_count = i + 1;
}

/* Counts what each column holds, in lines from all over the start. */
static bool take_census(eb_table *t)
{
    eb_slice rest = t->input.lines, line;
    size_t stride = (size_t)(rest.end - rest.start) / CENSUS_BYTES + 1;
    for (; eb_take_line(&line, &rest); t->rows_held++)
        if ((t->rows_held < FIRST_ROWS || t->rows_held % stride == 0) &&
            !count_cells(t, line, t->input.line + t->rows_held))
            return false;
    forget_margin(t);
    add_unnamed_columns(t);
    return true;
}

static bool is_called(const eb_column *column, const char *words)
{
    return eb_is_one_of((eb_slice){column->name, column->name + strlen(column->name)}, words);
}

static bool holds_notes(const eb_table *t, const eb_column *column)
{
    return count_texts(column) > column->seen[EB_CELL_NUMBER] + column->seen[EB_CELL_GARBLED] ||
           is_called(column, "comment|comments|note|notes") ||
           (t->is_labview && strncmp(column->name, "Comment", strlen("Comment")) == 0);
}

/* pandas leaves its row numbers without a name. */
static bool numbers_rows(const eb_table *t, const eb_column *column)
{
    bool named_so =
        column->name[0]
            ? is_called(
                  column,
                  "index|idx|sample|samples|sample number|sample_index|n|no|no.|#|x|row|unnamed: 0")
            : t->has_names && column == t->columns;
    return named_so && eb_column_rises(column) && !column->has_fractions;
}

static bool is_another_clock(const eb_table *t, const eb_column *column)
{
    return is_called(column, "x_value") ||
           (t->time_column != EB_NO_COLUMN &&
            (is_called(column, "date") ||
             (eb_names_time(column->name) && eb_column_rises(column))));
}

static bool is_channel(const eb_table *t, size_t place)
{
    const eb_column *column = &t->columns[place];
    if (place == t->time_column || holds_notes(t, column) ||
        !(count_filled(column) || column->name[0]))
        return false;
    const char *wanted = t->recording->options.time_column;
    return (wanted && strcmp(wanted, "none") == 0) ||
           !(numbers_rows(t, column) || is_another_clock(t, column));
}

static void leave_out_empty_channels(eb_table *t)
{
    eb_recording *r = t->recording;
    size_t kept = 0, count = r->stream.channels;
    for (size_t i = 0; i < count; i++)
        kept += count_filled(&t->columns[t->column_of[i]]) > 0;
    if (!kept || kept == count || r->options.keeps_empty_channels ||
        (r->options.channels && r->options.channels[0]))
        return;
    r->stream.channels = 0;
    for (size_t i = 0; i < count; i++) {
        if (!count_filled(&t->columns[t->column_of[i]])) {
            if (i == r->stream.channels)
                eb_recording_warn(
                    r,
                    "has %zu empty column%s, starting with '%s', left out unless --channels asks",
                    count - kept, count - kept > 1 ? "s" : "", r->names[i]);
            continue;
        }
        size_t place = r->stream.channels++;
        t->column_of[place] = t->column_of[i];
        r->chosen[place] = r->chosen[i];
        memmove(r->names[place], r->names[i], EB_NAME_SIZE);
    }
    eb_join_names(&r->stream, r->names);
}

/* LabVIEW states a step for each channel, under the channel or under its own time column. */
static bool apply_stated_rate(eb_table *t)
{
    eb_recording *r = t->recording;
    double step_s = 0;
    for (size_t i = 0; i < r->stream.channels; i++) {
        const eb_column *column = &t->columns[t->column_of[i]];
        double own_s = column->stated_step_s;
        if (!count_filled(column) || own_s == 0)
            continue;
        if (step_s != 0 && own_s != step_s)
            return eb_recording_fail(r,
                                     "has channels at different rates (%.6g Hz and %.6g Hz). "
                                     "Choose ones that belong together with --channels (channels)",
                                     1 / step_s, 1 / own_s);
        step_s = own_s;
    }
    double stated_hz = step_s > 0 ? 1 / step_s : t->stated_rate_hz;
    if (!(stated_hz > 0))
        return true;
    stated_hz = eb_time_axis_rate_hz(&(eb_time_axis){.step = 1 / stated_hz}, 1);
    /* A stated step is rounded, so times that say something slightly different know better. */
    double difference = fabs(stated_hz / r->stream.rate_hz - 1);
    bool own_clock = t->is_labview && difference > 0.1;
    if (isnan(r->stream.rate_hz) || difference <= 3 * t->axis.doubt || own_clock)
        r->stream.rate_hz = stated_hz;
    if (own_clock)
        t->axis.step = 0;
    return true;
}

/* From a row of units, or a name such as "x (mm)" or "x_mm". Only units that blocks know count. */
static const char *stated_unit(const eb_column *column)
{
    static const char *const known[] = {"mm", "V", "deg", "rad"};
    const char *text = column->unit[0] ? column->unit : column->name, *end = text + strlen(text);
    end -= end > text && strchr(")]", end[-1]);
    const char *start = end;
    while (start > text && !strchr("([_", start[-1]))
        start--;
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (eb_is_one_of((eb_slice){start, end}, known[i]))
            return known[i];
    return "";
}

static void apply_stated_unit(eb_table *t)
{
    eb_stream *stream = &t->recording->stream;
    const char *unit = stated_unit(&t->columns[t->column_of[0]]);
    for (size_t i = 1; i < stream->channels; i++)
        if (strcmp(stated_unit(&t->columns[t->column_of[i]]), unit) != 0)
            return;
    (void)snprintf(stream->unit, sizeof stream->unit, "%s", unit);
}

static bool choose(eb_table *t, eb_name *names, size_t *places)
{
    eb_recording *r = t->recording;
    size_t count = 0;
    for (size_t i = 0; i < t->column_count; i++) {
        if (is_channel(t, i)) {
            memcpy(names[count], t->columns[i].name, EB_NAME_SIZE);
            places[count++] = i;
        }
    }
    if (!count)
        return eb_recording_fail(r, "has no column of numbers beside its time. If that column is "
                                    "the signal, give --time-column none");
    if (!eb_choose_channels(r, t->has_names ? names : NULL, count))
        return false;
    for (size_t i = 0; i < r->stream.channels; i++)
        t->column_of[i] = places[r->chosen[i]];
    leave_out_empty_channels(t);
    apply_stated_unit(t);
    return apply_stated_rate(t);
}

bool eb_table_find_channels(eb_table *t)
{
    if (!take_census(t) || !eb_table_find_time(t))
        return false;
    eb_name *names = eb_recording_alloc(t->recording, t->column_count, sizeof *names);
    size_t *places = eb_recording_alloc(t->recording, t->column_count, sizeof *places);
    bool ok = names && places && choose(t, names, places);
    free(names);
    free(places);
    return ok;
}
