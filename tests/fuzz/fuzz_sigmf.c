/* SigMF metadata beside fixed samples, or an archive of both. */
#include "tests/fuzz/read_recording.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char samples[1001];
    char path[PATH_MAX], data_path[PATH_MAX];
    write_scratch(data_path, "capture.sigmf-data", "", samples, sizeof samples);
    write_scratch(path, size && data[0] == '{' ? "capture.sigmf-meta" : "capture.sigmf", "", data,
                  size);
    read_recording(
        (eb_read_options){.path = path, .rate_hz = NAN, .member = size % 5 ? NULL : "b"});
    unlink(data_path);
    return 0;
}
