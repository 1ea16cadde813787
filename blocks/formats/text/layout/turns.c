/* A table in long form has rows such as "0.01,I,512" and "0.01,Q,498", whose channels take turns in
 * one column. Read as it stands, it is one signal at a multiple of the rate. */
#include "blocks/formats/text/table.h"

enum {
    JUDGED_ROWS = 48,
    MOST_TURNS = 8
};

static bool takes_turns(eb_table *t, size_t column)
{
    eb_slice texts[JUDGED_ROWS], rest = t->input.lines, line;
    size_t count = 0;
    for (eb_cell cell; count < JUDGED_ROWS && eb_take_line(&line, &rest);)
        if (eb_table_read_cell(&cell, t, line, column))
            texts[count++] = cell.text;
    for (size_t round = 1; count == JUDGED_ROWS && round <= MOST_TURNS; round++) {
        size_t i = round;
        while (i < count && texts[i].start && texts[i - round].start &&
               eb_compare_slices(texts[i], texts[i - round]) == 0)
            i++;
        if (i == count)
            return round > 1;
    }
    return false;
}

void eb_table_warn_of_turns(eb_table *t)
{
    for (size_t i = 0; i < t->column_count; i++) {
        const char *name = t->columns[i].name;
        if (eb_is_one_of(eb_slice_of(name),
                         "channel|chan|ch|sensor|signal|variable|name|key|field|_field") &&
            takes_turns(t, i)) {
            eb_recording_warn(t->recording,
                              "seems to have several signals that take turns, as column '%s' "
                              "shows. They are read as one, which is wrong: save it with a column "
                              "for each",
                              name);
            return;
        }
    }
}
