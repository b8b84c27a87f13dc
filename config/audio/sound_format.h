// SPDX-License-Identifier: GPL-3.0-or-later
// The format that the ending of a file's name asks for. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

typedef struct {
    int code;   // libsndfile's
    bool clips; // it cannot hold what passes full scale
} SoundFormat;

// 32-bit float WAV, which is also what an ending that names no sound format gets.
extern const SoundFormat sound_format_wav;

// False if that format cannot be written, or not with these channels at this rate.
bool sound_format_for_path(const char *path, size_t channels, double rate_hz, SoundFormat *format,
                           Error *error);
