/* A table's separator and decimal mark: the pair under which most of it reads as numbers. */
#include "blocks/formats/table.h"

#include <limits.h>
#include <string.h>

#include "blocks/formats/decimal.h"

enum {
    SAMPLE_BYTES = 1 << 16
};

typedef struct {
    long score;
    size_t grouped; /* numbers with marks at the thousands */
    bool mixed;     /* a column has both those and small whole numbers */
    eb_slice example;
    uint64_t example_line;
} verdict;

size_t eb_table_read_line(eb_table *t, eb_slice line)
{
    size_t count = eb_read_cells(t->cells, EB_MAX_COLUMNS, line, t->dialect);
    while (count && count <= EB_MAX_COLUMNS && t->cells[count - 1].kind == EB_CELL_BLANK)
        count--;
    return count;
}

typedef struct {
    eb_slice text;
    uint64_t number;
} sampled_line;

typedef struct {
    sampled_line lines[512];
    size_t count;
} sample;

/* Lines from all over the start, so that a long preamble or a quiet beginning does not decide. */
static void take_sample(sample *s, const eb_text_input *input)
{
    eb_slice rest = input->lines, line;
    size_t most = sizeof s->lines / sizeof *s->lines, bytes = (size_t)(rest.end - rest.start),
           taken = 0;
    s->count = 0;
    for (uint64_t number = 1; s->count < most && eb_take_line(&line, &rest); number++) {
        size_t passed = (size_t)(line.start - input->lines.start);
        if (passed < s->count * (bytes / most) ||
            (double)taken > (double)passed / (double)bytes * SAMPLE_BYTES)
            continue;
        s->lines[s->count++] = (sampled_line){line, number};
        taken += (size_t)(line.end - line.start);
    }
}

static verdict try_dialect(eb_table *t, const sample *s, eb_dialect dialect)
{
    verdict v = {0};
    uint64_t grouped_columns = 0, plain_columns = 0;
    for (const sampled_line *line = s->lines; line < s->lines + s->count; line++) {
        size_t count = eb_read_cells(t->cells, EB_MAX_COLUMNS, line->text, dialect);
        for (size_t i = 0; i < count && i < EB_MAX_COLUMNS; i++) {
            const eb_cell *cell = &t->cells[i];
            /* A timestamp counts double, or splitting it at a comma would look like a gain. */
            v.score += eb_holds_a_value(cell) + (cell->kind == EB_CELL_CLOCK) -
                       (cell->kind == EB_CELL_GARBLED);
            if (cell->grouped && !v.grouped++) {
                v.example = cell->text;
                v.example_line = line->number;
            }
            if (cell->kind == EB_CELL_NUMBER)
                *(cell->grouped ? &grouped_columns : &plain_columns) |= (uint64_t)1 << i % 64;
        }
    }
    v.mixed = grouped_columns & plain_columns;
    return v;
}

/* Both marks read every number, as they do 1,234. If all of a column is like that, it has three
 * decimals. Beside whole numbers, it could be either. */
static bool settle_tie(eb_table *t, const verdict *point, const verdict *comma)
{
    const verdict *doubt = point->grouped ? point : comma;
    bool may_be_thousands = point->grouped
                                ? point->mixed || t->dialect.separator == ',' || comma->grouped
                                : comma->mixed && t->dialect.separator == ';';
    t->dialect.decimal_mark = point->grouped ? ',' : '.';
    eb_name example;
    return !may_be_thousands ||
           eb_recording_fail(t->recording,
                             "line %ju: the mark in '%s' could stand before decimals or thousands. "
                             "Give --decimal-mark (decimal_mark) point or comma",
                             (uintmax_t)doubt->example_line,
                             eb_slice_name(example, doubt->example));
}

/* Whether every line is like -12,345, which is two whole numbers or one with a decimal comma. */
static bool could_be_one_column(const sample *s, const sampled_line **example, bool *surely)
{
    size_t rows = 0, signs = 0;
    for (const sampled_line *line = s->lines; line < s->lines + s->count; line++) {
        eb_cell cell = eb_read_cell(line->text, ',');
        const char *comma =
            memchr(line->text.start, ',', (size_t)(line->text.end - line->text.start));
        bool padded = line->text.start[0] == '0' && eb_is_digit(line->text.start[1]);
        if (cell.kind == EB_CELL_GARBLED || padded || (comma && cell.kind != EB_CELL_NUMBER))
            return false;
        if (!comma)
            continue;
        *example = rows++ ? *example : line;
        signs +=
            (comma[1] == '0' && eb_is_digit(comma[2])) || strncmp(line->text.start, "-0,", 3) == 0;
    }
    *surely = signs > 0;
    return rows > 0;
}

static bool settle_single_column(eb_table *t, const sample *s)
{
    const sampled_line *example = NULL;
    bool surely = false;
    if (!could_be_one_column(s, &example, &surely))
        return true;
    eb_slice rest = t->input.lines, first;
    eb_take_line(&first, &rest);
    bool has_comma = memchr(first.start, ',', (size_t)(first.end - first.start));
    bool is_word = eb_read_cell(first, ',').kind == EB_CELL_WORD;
    if (is_word && has_comma)
        return true;
    if (surely || eb_is_given(t->recording->options.decimal_mark)) {
        t->dialect = (eb_dialect){';', ','};
        return true;
    }
    eb_name text;
    return !is_word || !eb_take_line(&first, &rest) ||
           eb_read_cell(first, ',').kind != EB_CELL_NUMBER ||
           eb_recording_fail(
               t->recording,
               "line %ju: '%s' could be two columns, or one with a decimal comma. Give "
               "--decimal-mark (decimal_mark): point for two, comma for one",
               (uintmax_t)example->number, eb_slice_name(text, example->text));
}

bool eb_table_find_dialect(eb_table *t)
{
    const char *given = t->recording->options.decimal_mark;
    bool allowed[2] = {!eb_is_given(given) || strcmp(given, "point") == 0,
                       !eb_is_given(given) || strcmp(given, "comma") == 0};
    sample s;
    take_sample(&s, &t->input);
    verdict best[2] = {{.score = LONG_MIN}, {.score = LONG_MIN}};
    long best_score = LONG_MIN;
    for (const char *separator = "\t;,| "; *separator; separator++) {
        verdict point = try_dialect(t, &s, (eb_dialect){*separator, '.'});
        verdict comma = try_dialect(t, &s, (eb_dialect){*separator, ','});
        long score = point.score > comma.score ? point.score : comma.score;
        /* Spaces also split names and notes, and find a few numbers in them. */
        long margin = *separator == ' ' && best_score > 0 ? best_score / 2 : 0;
        if (score > best_score + margin) {
            best_score = score;
            best[0] = point;
            best[1] = comma;
            t->dialect.separator = *separator;
        }
    }
    bool commas = !allowed[0] || (allowed[1] && best[1].score > best[0].score);
    t->dialect.decimal_mark = commas ? ',' : '.';
    if (allowed[0] && allowed[1] && best[0].score == best[1].score &&
        !settle_tie(t, &best[0], &best[1]))
        return false;
    return t->dialect.separator != ',' || !allowed[1] || settle_single_column(t, &s);
}
