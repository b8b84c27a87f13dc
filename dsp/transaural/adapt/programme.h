// SPDX-License-Identifier: GPL-3.0-or-later
// Judges whether the last few seconds of a binaural programme can teach all the paths of a plant.
// Never on the audio thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/transaural/design/spectra.h"

typedef enum {
    PROGRAMME_RICH,
    PROGRAMME_NARROW, // a tone or a few
    PROGRAMME_MONO,   // one source, however it is panned, delayed or filtered
} ProgrammeKind;

typedef struct Programme Programme;

Programme *programme_create(size_t block_frames, double rate_hz); // NULL without memory
void programme_destroy(Programme *programme);

// Every block: the last 2 * block_frames of each channel.
void programme_add(Programme *programme, float *const channels[EARS]);
// Ends a round of blocks. The verdict on mono covers the last six.
ProgrammeKind programme_judge(Programme *programme, Band band);
