// SPDX-License-Identifier: GPL-3.0-or-later
// Finds a pair of ear microphones of which one has reversed polarity. A head is small against low
// notes, so their direct sound is the same at both ears but for a delay. Never on the audio thread.
#pragma once

#include "dsp/acoustics/response.h"

#define EAR_INVERTED_ADVICE                                                                        \
    "one ear's microphone looks inverted: low notes reach the two in opposite phase. A "           \
    "canceller would play the ears in opposite phase too; reverse one microphone's polarity"

// `plant` has an input for each loudspeaker. False unless its outputs are two and alike enough to
// be ears, and without memory.
bool ear_looks_inverted(const FilterMatrix *plant);
