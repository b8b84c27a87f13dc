// SPDX-License-Identifier: GPL-3.0-or-later
// The container of a scene: a 32-bit float WAV with a chunk of text after its samples. libsndfile
// cannot write this, as it limits a file's chunks to 100 kB. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/signal/sound.h"

#include <stdint.h>

// Whole or not at all.
bool scene_wav_write(const char *path, const Sound *signals, const char *text, Error *error);

// Release with free.
char *scene_wav_read_text(const char *path, Error *error);
