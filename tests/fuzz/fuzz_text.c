/* Tables in text, of every layout. The length picks the options. */
#include "tests/fuzz/read_recording.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[PATH_MAX];
    write_scratch(path, "table.csv", "", data, size);
    read_recording((eb_read_options){.path = path,
                                     .rate_hz = size % 5 ? NAN : 250,
                                     .channels = size % 7 ? NULL : "2,i",
                                     .time_column = size % 11 ? NULL : "1",
                                     .decimal_mark = size % 13 ? NULL : "comma",
                                     .strict = size % 17 == 0});
    return 0;
}
