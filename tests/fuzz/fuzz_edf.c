/* EDF and BDF. The length picks the channels. */
#include "tests/fuzz/read_recording.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[PATH_MAX];
    write_scratch(path, "signals.edf", "", data, size);
    read_recording(
        (eb_read_options){.path = path, .rate_hz = NAN, .channels = size % 3 ? NULL : "2,1"});
    return 0;
}
