// SPDX-License-Identifier: GPL-3.0-or-later
// Notices that an open file is being written over in place. Any thread but the audio thread.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

typedef struct {
    off_t bytes;
    struct timespec changed;
    uint64_t digest; // of the head, and of pieces spread over the rest
} FileStamp;

FileStamp file_stamp_take(int descriptor);
// Ask after reading, to know whether what was read can be trusted. A new name, date or mode is no
// change.
bool file_stamp_holds(FileStamp *stamp, int descriptor);
