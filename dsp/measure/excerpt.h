// SPDX-License-Identifier: GPL-3.0-or-later
// A stretch of a recording, with silence wherever it reaches beyond the ends. Never on the audio
// thread.
#pragma once

#include "dsp/signal/sound.h"

void excerpt_copy(const Sound *sound, size_t channel, long first_frame, size_t frames, float *to);
// Of all the channels. NULL without memory.
Sound *excerpt_create(const Sound *sound, long first_frame, size_t frames);
