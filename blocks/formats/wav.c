/* WAV and RF64 with integer or floating-point samples. */
#include "blocks/formats/packed.h"

static bool recognizes(eb_recording *r)
{
    return eb_bytes_start_with(&r->in, 0, "RIFF");
}

static bool open_wav(eb_recording *r)
{
    eb_bytes *in = &r->in;
    eb_number_type type = {0};
    size_t channels = 0;
    eb_bytes_skip(in, 12);
    while (eb_bytes_need(in, 8)) {
        uint64_t size = eb_bytes_number(in, 4, 4);
        if (eb_bytes_start_with(in, 0, "data") && eb_number_type_is_known(&type)) {
            eb_bytes_take(in, 8);
            return eb_packed_open(r, type, NULL, channels,
                                  size == UINT32_MAX ? EB_UNKNOWN_LENGTH : size);
        }
        if (eb_bytes_start_with(in, 0, "fmt ") && eb_bytes_need(in, 34)) {
            uint64_t tag = eb_bytes_number(in, 8, 2);
            tag = tag == 0xfffe ? eb_bytes_number(in, 32, 2) : tag;
            channels = eb_bytes_number(in, 10, 2);
            r->stream.rate_hz = (double)eb_bytes_number(in, 12, 4);
            type = eb_full_scale_type(tag == 3 ? 'f' : 'i', eb_bytes_number(in, 22, 2) / 8, false);
        }
        eb_bytes_skip(in, 8 + size + size % 2);
    }
    return eb_recording_fail(r, "is cut off (truncated) in its header. Copy or record it again");
}

const eb_format eb_wav_format = {.kind = "WAV",
                                 .state_size = sizeof(eb_packed),
                                 .recognizes = recognizes,
                                 .open = open_wav,
                                 .read = eb_packed_read,
                                 .read_floats = eb_packed_read_floats};
