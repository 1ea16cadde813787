/* Frames of binary numbers, one after another: the body of WAV, SigMF, .npy and raw files. */
#ifndef EB_PACKED_H
#define EB_PACKED_H

#include "blocks/formats/format.h"

typedef struct {
    char kind; /* 'f' for floating point, 'i' for signed and 'u' for unsigned integers */
    size_t size;
    bool big_endian;
    double zero, scale; /* a sample is (number - zero) * scale */
} eb_number_type;

/* The start of the state of a format that reads with the functions below. */
typedef struct {
    eb_number_type type;
    size_t frame_bytes;
    uint64_t frames_left; /* or EB_UNKNOWN_LENGTH, to read until the input ends */
    bool all_chosen;      /* every channel, in the file's order */
} eb_packed;

/* Integers count full scale as 1, about the middle of their range. */
eb_number_type eb_full_scale_type(char kind, size_t size, bool big_endian);

bool eb_number_type_is_known(const eb_number_type *type);
double eb_unpack(const eb_number_type *type, const char *bytes);

/* Starts at the input's position. Set the stream's type first. `bytes` may be unknown. */
bool eb_packed_open(eb_recording *recording, eb_number_type type, eb_name *names, size_t channels,
                    uint64_t bytes);

size_t eb_packed_read(eb_recording *recording, double *frames, size_t most);
bool eb_packed_read_floats(eb_recording *recording, const float **frames, size_t *count);

#endif
