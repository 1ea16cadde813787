/* Text in any encoding and with any line ends, as whole lines of UTF-8. */
#ifndef EB_TEXT_INPUT_H
#define EB_TEXT_INPUT_H

#include <iconv.h>

#include "blocks/formats/format.h"

#define EB_LONGEST_LINE ((size_t)EB_LOOKAHEAD_BYTES / 4)

typedef struct {
    const char *start, *end;
} eb_slice;

typedef struct {
    eb_recording *recording;
    eb_bytes *text; /* the file's own bytes, or `decoded` */
    eb_bytes decoded;
    iconv_t decoder;
    size_t unit_bytes; /* of the encoding */
    bool unfinished;   /* the file's last line had no line end */
    eb_slice lines;    /* the whole lines held, each with its line end */
    uint64_t line;     /* the number of the first of them, from 1 */
} eb_text_input;

bool eb_looks_like_text(const eb_recording *recording);

/* Holds the start of the text in `lines`, enough of it to tell the layout and the rate. */
bool eb_text_open(eb_text_input *input, eb_recording *recording);
void eb_text_close(eb_text_input *input);

/* Drops what comes before `lines`, and reads once. */
void eb_text_fill(eb_text_input *input);

/* Whether `lines` is all that is left. */
bool eb_text_ended(const eb_text_input *input);

/* Takes the first line off `lines`, without its line end. False if there is none. */
bool eb_take_line(eb_slice *line, eb_slice *lines);

#endif
