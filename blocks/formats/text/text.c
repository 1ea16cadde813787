/* The rows of CSV, TSV and LabVIEW files. A row of plain numbers takes a fast path. */
#include "blocks/formats/text/table.h"

#include <math.h>
#include <string.h>

#include "blocks/formats/text/decimal.h"

/* How far the clock may drift from the file's times before a row is doubled or dropped. */
static const double drift_allowance_s = 0.002;

typedef enum {
    ROW,
    NO_ROW,
    EMPTY_CELLS, /* separators alone */
    BLANK_LINE,
} line_kind;

/* Warned of once each. */
enum {
    MISSING_CELLS = 1,
    JUMP = 2,
    DRIFT = 4,
    REMARK = 8,
    BAD_TIME = 16
};

typedef struct {
    eb_table table;
    eb_calendar calendar;
    bool is_read[EB_MAX_COLUMNS];
    double values[EB_MAX_COLUMNS]; /* of the row in hand */
    unsigned copies;               /* of it, still to deliver */
    uint64_t line, rows, empty_rows, blank_lines;
    bool in_segment_header;
    unsigned warned;
} text_reader;

static bool recognizes(eb_recording *r)
{
    return eb_looks_like_text(r);
}

static bool open_text(eb_recording *r)
{
    text_reader *reader = r->state;
    eb_table *t = &reader->table;
    t->recording = r;
    if (!eb_text_open(&t->input, r))
        return false;
    eb_slice whole = t->input.lines;
    if (!eb_table_find_dialect(t) || !eb_table_find_header(t))
        return false;
    eb_table_warn_of_spoilt_row(t, whole);
    if (!eb_table_find_channels(t))
        return false;
    r->kind = t->is_labview ? "LabVIEW" : "CSV";
    for (size_t i = 0; i < r->stream.channels; i++)
        reader->is_read[t->column_of[i]] = true;
    if (t->axis.step > 0)
        reader->is_read[t->time_column] = true;
    if (r->in.is_file)
        r->length =
            (uint64_t)((double)t->rows_held * (double)r->in.size /
                       (double)(r->in.position + (t->input.text == &r->in ? r->in.held : 0)));
    return true;
}

static bool first_time(text_reader *reader, unsigned warning)
{
    bool first = !(reader->warned & warning);
    reader->warned |= warning;
    return first;
}

/* Takes the next line only if it is plain numbers between single separators. */
static bool take_plain_row(text_reader *reader)
{
    eb_table *t = &reader->table;
    const char *at = t->input.lines.start, separator = t->dialect.separator,
               mark = t->dialect.decimal_mark;
    if (separator == mark)
        return false;
    for (size_t i = 0;;) {
        while (*at == ' ')
            at++;
        at = eb_scan_decimal(&reader->values[i], at, mark);
        if (!at)
            return false;
        if (++i == t->column_count)
            break;
        if (*at++ != separator)
            return false;
    }
    at += *at == separator;
    at += *at == '\r' && at + 1 < t->input.lines.end && at[1] == '\n';
    if (*at != '\n' && *at != '\r')
        return false;
    t->input.lines.start = at + 1;
    return true;
}

static bool is_last_line(const eb_table *t)
{
    const char *at = t->input.lines.start;
    while (at < t->input.lines.end && strchr("\r\n\t ,;", *at))
        at++;
    return at == t->input.lines.end && eb_text_ended(&t->input);
}

static line_kind refuse_cell(text_reader *reader, size_t column)
{
    eb_table *t = &reader->table;
    eb_name text;
    eb_slice_name(text, t->cells[column].text);
    if (reader->rows && is_last_line(t))
        eb_recording_warn(t->recording,
                          "is cut off (truncated) or has a footer: its last line, %ju, has '%s' "
                          "for a number and is left out",
                          (uintmax_t)reader->line, text);
    else if (column >= t->column_count)
        eb_recording_fail(
            t->recording,
            "line %ju has more cells than the table's %zu columns. If its numbers have decimal "
            "commas, save it with semicolons or tabs between them; otherwise mend the line",
            (uintmax_t)reader->line, t->column_count);
    else if (t->cells[column].other_mark)
        eb_table_refuse_mark(t, &t->cells[column], reader->line);
    else
        eb_recording_fail(
            t->recording,
            "line %ju: '%s' in column %zu is not a number. Mend or empty the cell%s%s",
            (uintmax_t)reader->line, text, column + 1,
            column == t->time_column ? "" : ", or leave the column out with --channels (channels)",
            strchr(text, ',') && strchr(text, '.')
                ? ", or give --decimal-mark (decimal_mark) if that was taken wrongly"
                : "");
    return NO_ROW;
}

/* LabVIEW repeats a header before each segment, whose times may start again. */
static bool is_in_segment_header(text_reader *reader, size_t count)
{
    eb_table *t = &reader->table;
    if (!t->is_labview || !count)
        return false;
    if (t->cells[0].kind == EB_CELL_WORD && reader->rows &&
        eb_is_one_of(t->cells[0].text, "channels"))
        reader->in_segment_header = true;
    return t->cells[0].kind == EB_CELL_WORD;
}

static line_kind skip_remark(text_reader *reader, eb_slice line)
{
    eb_name text;
    eb_table *t = &reader->table;
    if (*line.start != '#' && first_time(reader, REMARK))
        eb_recording_warn(
            t->recording,
            "line %ju, '%.60s', holds no numbers. It is left out, as are any more like it",
            (uintmax_t)reader->line, eb_slice_name(text, line));
    return NO_ROW;
}

static line_kind read_values(text_reader *reader, size_t count)
{
    eb_table *t = &reader->table;
    for (size_t i = t->column_count; i < count; i++)
        if (i >= EB_MAX_COLUMNS || t->cells[i].kind == EB_CELL_NUMBER)
            return refuse_cell(reader, i < EB_MAX_COLUMNS ? i : i - 1);
    bool complete = true;
    for (size_t i = 0; i < t->column_count; i++) {
        const eb_cell *cell = &t->cells[i];
        bool is_time = i == t->time_column;
        reader->values[i] = i >= count ? NAN
                            : is_time  ? eb_cell_time(&reader->calendar, cell)
                                       : cell->value;
        if (reader->is_read[i] && i < count &&
            cell->kind > (is_time ? EB_CELL_CLOCK : EB_CELL_NUMBER))
            return refuse_cell(reader, i);
        complete &= is_time || !reader->is_read[i] || !isnan(reader->values[i]) ||
                    !t->columns[i].seen[EB_CELL_NUMBER];
    }
    if (!complete && t->input.unfinished && is_last_line(t) && reader->rows) {
        eb_recording_warn(t->recording,
                          "is cut off (truncated) in line %ju, and was read up to there",
                          (uintmax_t)reader->line);
        return NO_ROW;
    }
    if (!complete && first_time(reader, MISSING_CELLS))
        eb_recording_warn(t->recording, "lacks a value in line %ju. That is a gap, as are any more",
                          (uintmax_t)reader->line);
    return ROW;
}

static line_kind take_any_line(text_reader *reader)
{
    eb_table *t = &reader->table;
    eb_slice line = {0};
    if (!eb_take_line(&line, &t->input.lines))
        return NO_ROW;
    size_t count = eb_table_read_line(t, line), length = (size_t)(line.end - line.start);
    if (!count) {
        bool has_cells = t->column_count > 1 ? t->dialect.separator != ' ' &&
                                                   memchr(line.start, t->dialect.separator, length)
                                             : memchr(line.start, '"', length) != NULL;
        return has_cells && !t->is_labview ? EMPTY_CELLS : BLANK_LINE;
    }
    if (is_in_segment_header(reader, count))
        return NO_ROW;
    size_t words = 0, others = 0;
    for (size_t i = 0; i < count && i < EB_MAX_COLUMNS; i++) {
        words += t->cells[i].kind == EB_CELL_WORD;
        others += eb_holds_a_value(&t->cells[i]) || t->cells[i].kind == EB_CELL_GARBLED;
    }
    bool comment = *line.start == '#' && t->cells[0].kind == EB_CELL_WORD;
    /* In a single column, a word may as well be a sample gone wrong. */
    if (comment || (words && !others && (t->column_count > 1 || is_last_line(t))))
        return skip_remark(reader, line);
    return read_values(reader, count);
}

static void follow_time(text_reader *reader)
{
    eb_table *t = &reader->table;
    eb_recording *r = t->recording;
    double time = reader->values[t->time_column], last = t->axis.last;
    if (reader->in_segment_header && time < last)
        eb_time_axis_restart(&t->axis);
    reader->in_segment_header = false;
    double missing = eb_time_axis_place(&t->axis, time);
    if (missing == 0) {
        int slip =
            isnan(r->options.rate_hz)
                ? eb_time_axis_slip(&t->axis, drift_allowance_s * r->stream.rate_hz * t->axis.step)
                : 0;
        reader->copies += (unsigned)slip;
        if (slip && first_time(reader, DRIFT))
            eb_recording_warn(
                r,
                "drifts from a steady %.6g Hz by line %ju. Rows are doubled or dropped to follow "
                "its times; --rate (rate_hz) takes them as they are",
                r->stream.rate_hz, (uintmax_t)reader->line);
    } else if (missing > 0 && eb_gap_is_allowed(r, missing, reader->rows)) {
        eb_insert_gap(r, (uint64_t)missing);
        if (first_time(reader, JUMP))
            eb_recording_warn(
                r, "jumps in time from %.12g to %.12g at line %ju. That is a gap, as are any more",
                last, time, (uintmax_t)reader->line);
    } else if (isnan(r->options.rate_hz)) {
        eb_recording_fail(r,
                          "line %ju: time %s from %.12g to %.12g. Split or sort the file there, or "
                          "give --rate (rate_hz) to take the rows as they come",
                          (uintmax_t)reader->line,
                          missing < 0 ? "goes backwards" : "jumps too far to bridge", last, time);
    } else {
        eb_time_axis_restart(&t->axis);
        if (first_time(reader, BAD_TIME))
            eb_recording_warn(r,
                              "goes from time %.12g to %.12g at line %ju. With --rate, the rows "
                              "are taken as they come",
                              last, time, (uintmax_t)reader->line);
    }
}

/* With no times to tell, one line of bare separators is spacing, and a run of them is lost rows. */
static void account_for_empty_rows(text_reader *reader)
{
    eb_table *t = &reader->table;
    bool lost = reader->empty_rows > 1 || t->column_count == 1;
    if (t->axis.step == 0 && lost)
        eb_insert_gap(t->recording, reader->empty_rows);
    if (t->axis.step == 0 && first_time(reader, lost ? MISSING_CELLS : REMARK))
        eb_recording_warn(t->recording, "has only empty cells above line %ju, which %s",
                          (uintmax_t)reader->line, lost ? "are a gap" : "are left out");
    reader->empty_rows = 0;
}

static void take_line(text_reader *reader)
{
    eb_table *t = &reader->table;
    reader->line = t->input.line++;
    line_kind kind = take_plain_row(reader) ? ROW : take_any_line(reader);
    reader->empty_rows += kind == EMPTY_CELLS;
    reader->blank_lines += kind == BLANK_LINE;
    if (kind != ROW)
        return;
    /* In a single column, an empty cell is a blank line. A few of those are only spacing. */
    if (t->column_count == 1 && reader->blank_lines > 2)
        reader->empty_rows += reader->blank_lines;
    reader->blank_lines = 0;
    reader->copies = 1;
    reader->rows++;
    if (reader->empty_rows)
        account_for_empty_rows(reader);
    if (t->axis.step > 0)
        follow_time(reader);
}

static size_t read_text(eb_recording *r, double *frames, size_t most)
{
    text_reader *reader = r->state;
    eb_table *t = &reader->table;
    size_t count = 0;
    /* Short gaps are filled here, so that a file full of them is not read a row at a time. */
    for (bool filled = false; count < most && !r->error.fault;) {
        if (r->missing || reader->copies) {
            for (size_t i = 0; i < r->stream.channels; i++)
                *frames++ = r->missing ? NAN : reader->values[t->column_of[i]];
            count++;
            if (r->missing)
                r->missing--;
            else
                reader->copies--;
        } else if (t->input.lines.start < t->input.lines.end) {
            take_line(reader);
        } else if (eb_text_ended(&t->input) || (filled && (count || !r->in.is_file)) ||
                   (count && !r->in.is_file)) {
            r->ended = eb_text_ended(&t->input);
            break;
        } else {
            eb_text_fill(&t->input);
            filled = true;
        }
    }
    return count;
}

static void close_text(void *state)
{
    eb_text_close(&((text_reader *)state)->table.input);
}

const eb_format eb_text_format = {.kind = "text",
                                  .state_size = sizeof(text_reader),
                                  .recognizes = recognizes,
                                  .open = open_text,
                                  .read = read_text,
                                  .close = close_text};
