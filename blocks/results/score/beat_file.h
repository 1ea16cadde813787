/* Reads a list of beats: echobeat's own results, or a user's beat times in JSON or any text. */
#ifndef EB_BEAT_FILE_H
#define EB_BEAT_FILE_H

#include <echobeat/error.h>

#include "blocks/results/score/agreement.h"

/* Text that is NULL, and a rate that is NaN, leave it to the file. */
typedef struct {
    const char *path;  /* - for standard input */
    bool is_reference; /* the options that messages name apply to it */
    const char *column, *time_unit, *decimal_mark, *encoding;
    double rate_hz; /* the times are sample numbers */
    void (*warn)(void *user, const char *message);
} eb_beat_file;

/* Start the list zeroed, and free its beats whether or not this succeeds. */
bool eb_beat_file_read(eb_beat_list *list, const eb_beat_file *file, eb_error *error);

#endif
