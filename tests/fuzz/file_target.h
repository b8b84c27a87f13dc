// SPDX-License-Identifier: GPL-3.0-or-later
// For fuzzing the readers of files: a private folder, and each input as a file in it.
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define INPUT_NAME "input"
#define SOUND_NAME "a.wav"

#define expect(condition) ((condition) ? (void)0 : abort())

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static char folder[] = "/tmp/hedron-fuzz-XXXXXX";

// Valid until the next call.
static inline const char *in_folder(const char *name) {
    static char path[sizeof folder + 16];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static inline void remove_folder(void) {
    unlink(in_folder(INPUT_NAME));
    unlink(in_folder(SOUND_NAME));
    rmdir(folder);
}

// Returns the file's path.
static inline const char *write_input(const uint8_t *data, size_t size) {
    static int started;
    if (!started++)
        expect(mkdtemp(folder) && atexit(remove_folder) == 0);
    unlink(in_folder(INPUT_NAME));
    FILE *file = fopen(in_folder(INPUT_NAME), "wb");
    expect(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
    return in_folder(INPUT_NAME);
}
