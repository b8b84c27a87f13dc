// SPDX-License-Identifier: GPL-3.0-or-later
// One level's share of one set of filters, transformed and laid out in the order of reading.
#pragma once

#include "dsp/convolver/level_geometry.h"

// Starts zeroed.
typedef struct {
    Tier tiers[MAX_TIERS];
    size_t term_room, memory_bytes;

    // For whichever thread computes the level.
    float *ahead; // as in Products
    // They have served every block from `first_block` to before `next_block`. A batch begun in
    // that time has left valid sums in `ahead`.
    uint64_t first_block, next_block;
} Spectra;

// Any thread but the audio thread, while they do not play. Loading leaves out silent partitions,
// and uses the memory of the last load where that is enough. False without memory.
// `consumes_taps` spoils this level's taps and those before them.
bool spectra_load(Spectra *spectra, const LevelGeometry *shape, const FilterMatrix *filters,
                  bool consumes_taps);
void spectra_clear(Spectra *spectra);

// Whether any term adds to one of the level's outputs. Any thread.
static inline bool spectra_reach(const Spectra *spectra, size_t output) {
    for (size_t tier = 0; tier < MAX_TIERS; tier++)
        if (spectra->tiers[tier].counts[output] > 0)
            return true;
    return false;
}
