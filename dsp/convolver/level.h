// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetic of one level: uniformly partitioned overlap-save, a block at a time.
#pragma once

#include "dsp/convolver/level_geometry.h"
#include "dsp/convolver/schedule.h"

typedef struct Level Level;

// Any thread but the audio thread. The level borrows `shape` and `fade_gains`[frame of a fade].
// A large level gets a pool of threads at `priority`. NULL without memory or threads.
Level *level_create(const LevelGeometry *shape, const float *fade_gains, int priority);
void level_destroy(Level *level);

// The loading thread, for a set that does not play. False without memory.
bool level_load(Level *level, size_t set, const FilterMatrix *filters, bool consumes_taps);
void level_unload(Level *level, size_t set);
size_t level_memory_bytes(const Level *level);

// The rest is for one thread at a time, which may be the audio thread unless `with_pool` is set.

// Channels lie `bins` floats apart. Each input block has zeros before and after it, as many as
// `bins` exceeds its size. Blocks come in rising order; any that are left out count as silence.
void level_take_input(Level *level, uint64_t block, const float *previous, const float *current,
                      bool with_pool);
// The output that belongs to the newest input block: outputs[level's output][frame].
// `first_frame` is where it starts on the timeline.
void level_compute(Level *level, const Timeline *timeline, uint64_t first_frame,
                   float *const *outputs, bool with_pool);
