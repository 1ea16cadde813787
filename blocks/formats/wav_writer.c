/* The header of a float WAV, which turns into RF64 in place past 4 GB (EBU Tech 3306).
 *
 * libsndfile cannot write WAV to a pipe, nor more than 1024 channels. A complex channel becomes
 * two, I and Q. What WAV has no field for, such as a fractional rate, is JSON in its comment.
 */
#include "blocks/formats/writer.h"

#include <math.h>
#include <string.h>

enum {
    SIZES_BYTES = 28,
    FORMAT_BYTES = 18,
    IEEE_FLOAT = 3
};

static void put_number(FILE *file, uint64_t number, size_t size)
{
    for (size_t i = 0; i < size; i++)
        (void)fputc((int)(number >> 8 * i & 0xff), file);
}

static void put_chunk(FILE *file, const char *name, uint64_t size)
{
    (void)fputs(name, file);
    put_number(file, size < UINT32_MAX ? size : UINT32_MAX, 4);
}

static bool header(eb_writer *w, eb_error *error)
{
    FILE *file = w->out.file;
    uint64_t frame_bytes = eb_item_size(&w->stream);
    double rate_hz = fmax(1, round(w->stream.rate_hz));
    if (rate_hz > INT32_MAX)
        return eb_error_set(error, EB_BAD_USAGE, "WAV cannot hold a rate of %g Hz. Write SigMF",
                            rate_hz);
    uint64_t data = w->frames * frame_bytes;
    uint64_t whole = 4 + 8 + SIZES_BYTES + 8 + FORMAT_BYTES + 8 + 6 + 8 + data;
    bool large = whole >= UINT32_MAX;
    put_chunk(file, large ? "RF64" : "RIFF", w->length_is_known ? whole : UINT32_MAX);
    (void)fputs("WAVE", file);
    put_chunk(file, large ? "ds64" : "JUNK", SIZES_BYTES);
    put_number(file, whole, 8);
    put_number(file, data, 8);
    put_number(file, w->frames, 8);
    put_number(file, 0, 4);
    put_chunk(file, "fmt ", FORMAT_BYTES);
    put_number(file, IEEE_FLOAT, 2);
    put_number(file, frame_bytes / sizeof(float), 2);
    put_number(file, (uint64_t)rate_hz, 4);
    put_number(file, (uint64_t)fmin(rate_hz * (double)frame_bytes, UINT32_MAX), 4);
    put_number(file, frame_bytes, 2);
    put_number(file, 32, 2);
    put_number(file, 0, 2);
    put_chunk(file, "JUNK", 6);
    put_number(file, 0, 6);
    put_chunk(file, "data", w->length_is_known && !large ? data : UINT32_MAX);
    return true;
}

const eb_layout eb_wav_layout = {.header = header};
