/* Stands in for libFuzzer: gives a target each file of a folder, whole and cut off. */
#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

enum {
    LONGEST_SEED = 1 << 16,
    CUTS = 8
};

/* Each input has an allocation of its own size, so that ASan sees a read past its end. */
static void replay(FILE *file)
{
    static uint8_t seed[LONGEST_SEED];
    size_t size = fread(seed, 1, sizeof seed, file);
    for (size_t cut = 1; cut <= CUTS; cut++) {
        size_t length = size * cut / CUTS;
        uint8_t *input = malloc(length ? length : 1);
        if (!input)
            abort();
        LLVMFuzzerTestOneInput(memcpy(input, seed, length), length);
        free(input);
    }
}

int main(int argc, char **argv)
{
    DIR *folder = argc == 2 ? opendir(argv[1]) : NULL;
    size_t count = 0;
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        char path[PATH_MAX];
        (void)snprintf(path, sizeof path, "%s/%s", argv[1], entry->d_name);
        FILE *file = entry->d_name[0] == '.' ? NULL : fopen(path, "rb");
        if (file) {
            replay(file);
            (void)fclose(file);
            count++;
        }
    }
    if (folder)
        closedir(folder);
    printf("replayed %zu seeds\n", count);
    return count == 0;
}
