/* The layout of a table in text, worked out from its start in three steps: its dialect, its header
 * and its channels. The table_*.c files do that, and text.c then reads the rows. */
#ifndef EB_TABLE_H
#define EB_TABLE_H

#include "blocks/formats/text/cells.h"
#include "blocks/formats/text/time_axis.h"

/* LabVIEW can give each channel a time column of its own. Fuzzing makes it small. */
#ifndef EB_MAX_COLUMNS
#define EB_MAX_COLUMNS (2 * EB_MAX_CHANNELS + 2)
#endif
#define EB_NO_COLUMN SIZE_MAX

typedef struct {
    eb_name name;
    eb_name unit;         /* from a row of units */
    double stated_step_s; /* from LabVIEW's Delta_X, or 0 */
    size_t seen[EB_CELL_KINDS];
    double first, last; /* of its numbers */
    bool falls, has_fractions;
} eb_column;

/* Counts the days of a time of day. */
typedef struct {
    double last_s, days_s;
    uint32_t day;
} eb_calendar;

typedef struct {
    eb_recording *recording;
    eb_text_input input; /* at the first row, once the header is found */
    eb_dialect dialect;
    uint64_t grouping_columns;     /* a bit for those, modulo 64, whose 1,234 is over a thousand */
    eb_cell cells[EB_MAX_COLUMNS]; /* of the line in hand */

    eb_column columns[EB_MAX_COLUMNS];
    size_t column_count;
    bool has_names, is_labview;

    double stated_rate_hz; /* by the lines above the table, or 0 */
    eb_name stated_time_unit;
    size_t rows_held; /* in the start */

    size_t time_column;
    eb_time_axis axis;                 /* its step is 0 if the times are not used */
    size_t column_of[EB_MAX_CHANNELS]; /* for each chosen channel */
} eb_table;

bool eb_table_find_dialect(eb_table *table);
bool eb_table_find_header(eb_table *table);
bool eb_table_find_channels(eb_table *table);

/* For a table taken to have commas between its cells: they may be the decimal ones of one column.
 */
bool eb_table_settle_single_column(eb_table *table);

/* Once the header is found. `whole` is the text as it was before that. */
void eb_table_warn_of_spoilt_row(eb_table *table, eb_slice whole);

/* Takes note of a line above the table, if it states the rate or the unit of time. */
void eb_table_read_setting(eb_table *table, eb_slice line);

/* Sets `time_column` if there is one, and from it the time axis and the rate. */
bool eb_table_find_time(eb_table *table);

/* Whether a name such as "Time (ms)" says that its column is time. */
bool eb_names_time(const char *name);

/* The seconds in a unit such as "ms" or "[s]", or 0 if it is not one of time. */
double eb_time_unit_s(const char *text);

/* The same for a unit anywhere in a name, such as "time_ms". */
double eb_time_unit_in(const char *name);

/* The time that a cell holds, or NaN. */
double eb_cell_time(eb_calendar *calendar, const eb_cell *cell);

/* Garbles a number such as 1,234 unless its column is known to have marks at the thousands. */
void eb_table_doubt_cell(const eb_table *table, eb_cell *cell, size_t column);

/* Fails the recording over a garbled cell that has `other_mark`. */
bool eb_table_refuse_mark(const eb_table *table, const eb_cell *cell, uint64_t line);

/* Reads a line into `cells`. Returns their number, less any blank ones at the end. */
size_t eb_table_read_line(eb_table *table, eb_slice line);

static inline bool eb_column_rises(const eb_column *column)
{
    return !column->falls && column->last > column->first;
}

/* A slice as a name, for messages too. */
static inline const char *eb_slice_name(eb_name name, eb_slice text)
{
    eb_set_name(name, text.start, (size_t)(text.end - text.start));
    return name;
}

#endif
