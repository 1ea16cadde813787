/* .npy files. The seeds lack the first bytes, which are put back here. */
#include "tests/fuzz/read_recording.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[PATH_MAX];
    write_scratch(path, "samples.npy", "\x93NUMPY", data, size);
    read_recording(
        (eb_read_options){.path = path, .rate_hz = NAN, .channels = size % 3 ? NULL : "2"});
    return 0;
}
