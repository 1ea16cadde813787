#include "blocks/formats/packed.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include <volk/volk.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are used as they lie in files");

eb_number_type eb_full_scale_type(char kind, size_t size, bool big_endian)
{
    double half = kind == 'f' ? 1 : ldexp(1, 8 * (int)size - 1);
    return (eb_number_type){kind, size, big_endian, kind == 'u' ? half : 0, 1 / half};
}

bool eb_number_type_is_known(const eb_number_type *type)
{
    if (type->kind == 'f')
        return type->size == sizeof(float) || type->size == sizeof(double);
    return (type->kind == 'i' || type->kind == 'u') && type->size >= 1 && type->size <= 8;
}

double eb_unpack(const eb_number_type *type, const char *bytes)
{
    union {
        uint64_t bits;
        double wide;
        float narrow;
    } number = {0};
    for (size_t i = 0; i < type->size; i++)
        number.bits =
            number.bits << 8 | (unsigned char)bytes[type->big_endian ? i : type->size - 1 - i];
    if (type->kind == 'f')
        return type->size == sizeof(float) ? number.narrow : number.wide;
    size_t spare_bits = (64 - 8 * type->size) % 64;
    double value = type->kind == 'u' ? (double)number.bits
                                     : (double)((int64_t)(number.bits << spare_bits) >> spare_bits);
    return (value - type->zero) * type->scale;
}

static size_t numbers_per_sample(const eb_recording *r)
{
    return r->stream.type == EB_COMPLEX ? 2 : 1;
}

bool eb_packed_open(eb_recording *r, eb_number_type type, eb_name *names, size_t channels,
                    uint64_t bytes)
{
    eb_packed *packed = r->state;
    if (!eb_choose_channels(r, names, channels))
        return false;
    packed->type = type;
    packed->frame_bytes = channels * numbers_per_sample(r) * type.size;
    if (!packed->frame_bytes || !eb_number_type_is_known(&type))
        return eb_recording_fail(r, "holds a kind of number that cannot be read. Save it with "
                                    "integers, or floats of 32 or 64 bits");
    packed->frames_left = bytes == EB_UNKNOWN_LENGTH ? bytes : bytes / packed->frame_bytes;
    packed->all_chosen = r->stream.channels == channels;
    for (size_t i = 0; i < r->stream.channels; i++)
        packed->all_chosen &= r->chosen[i] == i;
    r->length = packed->frames_left;
    if (r->in.is_file && r->in.size >= r->in.position &&
        (r->in.size - r->in.position) / packed->frame_bytes < r->length)
        r->length = (r->in.size - r->in.position) / packed->frame_bytes;
    return true;
}

static void note_end(eb_recording *r, const eb_packed *packed)
{
    r->ended = true;
    if (packed->frames_left == EB_UNKNOWN_LENGTH && r->in.held)
        eb_recording_warn(r, "is cut off in the middle of a sample, and was read up to there");
    else if (packed->frames_left != EB_UNKNOWN_LENGTH && packed->frames_left)
        eb_recording_warn(r,
                          "is cut off (truncated): it holds %" PRIu64 " of the %" PRIu64
                          " samples that its header promises, and was read as far as it goes",
                          r->delivered, r->delivered + packed->frames_left);
}

/* Takes up to `most` whole frames from the input. */
static size_t next_frames(eb_recording *r, const char **bytes, size_t most)
{
    eb_packed *packed = r->state;
    if (most > packed->frames_left)
        most = (size_t)packed->frames_left;
    if (most && r->in.held < packed->frame_bytes)
        eb_bytes_fill(&r->in, most * packed->frame_bytes - r->in.held);
    size_t count = r->in.held / packed->frame_bytes;
    if (count > most)
        count = most;
    if (!count && (!most || r->in.ended))
        note_end(r, packed);
    *bytes = r->in.data;
    eb_bytes_take(&r->in, count * packed->frame_bytes);
    if (packed->frames_left != EB_UNKNOWN_LENGTH)
        packed->frames_left -= count;
    return count;
}

size_t eb_packed_read(eb_recording *r, double *frames, size_t most)
{
    const eb_packed *packed = r->state;
    const char *bytes;
    size_t count = next_frames(r, &bytes, most), parts = numbers_per_sample(r);
    for (size_t frame = 0; frame < count; frame++, bytes += packed->frame_bytes)
        for (size_t channel = 0; channel < r->stream.channels; channel++)
            for (size_t part = 0; part < parts; part++)
                *frames++ = eb_unpack(&packed->type, bytes + (r->chosen[channel] * parts + part) *
                                                                 packed->type.size);
    return count;
}

/* Moves the chosen channels of each frame together, into `out`. */
static void gather(char *out, const char *bytes, size_t count, const eb_recording *r)
{
    const eb_packed *packed = r->state;
    size_t size = numbers_per_sample(r) * packed->type.size, channels = r->stream.channels;
    for (size_t channel = 0; channel < channels; channel++) {
        const char *from = bytes + r->chosen[channel] * size;
        char *to = out + channel * size;
        for (size_t i = 0; i < count; i++, from += packed->frame_bytes, to += channels * size) {
            /* A copy of a constant size is one instruction. */
            if (size == 4)
                memcpy(to, from, 4);
            else if (size == 2)
                memcpy(to, from, 2);
            else
                memcpy(to, from, size);
        }
    }
}

static void widen(float *out, const char *bytes, const eb_number_type *type, size_t count)
{
    const unsigned char *byte = (const unsigned char *)bytes;
    float zero = (float)type->zero, scale = (float)type->scale;
    if (type->size == 2) {
        volk_16i_s32f_convert_32f(out, (const int16_t *)bytes, 1 / scale, count);
    } else if (type->size == 3) {
        for (size_t i = 0; i < count; i++, byte += 3)
            out[i] = (float)(byte[0] + byte[1] * 256 + (int8_t)byte[2] * 65536) * scale;
    } else if (type->kind == 'i') {
        volk_8i_s32f_convert_32f(out, (const int8_t *)bytes, 1 / scale, count);
    } else {
        for (size_t i = 0; i < count; i++)
            out[i] = ((float)byte[i] - zero) * scale;
    }
}

static bool fits_a_float(const eb_number_type *type)
{
    size_t largest = type->kind == 'f' ? 4 : type->kind == 'i' ? 3 : 1;
    return type->size <= largest && (!type->big_endian || type->size == 1);
}

bool eb_packed_read_floats(eb_recording *r, const float **frames, size_t *count)
{
    const eb_packed *packed = r->state;
    if (!fits_a_float(&packed->type))
        return false;
    const char *bytes;
    *count = next_frames(r, &bytes, eb_max_items(&r->stream));
    bool aligned = packed->type.size == 3 || (uintptr_t)bytes % packed->type.size == 0;
    if (!packed->all_chosen || !aligned) {
        gather((char *)r->doubles, bytes, *count, r);
        bytes = (const char *)r->doubles;
    }
    if (packed->type.kind == 'f')
        *frames = (const float *)bytes;
    else
        widen(r->floats, bytes, &packed->type, *count * eb_frame_width(&r->stream));
    return true;
}
