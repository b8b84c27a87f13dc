// SPDX-License-Identifier: GPL-3.0-or-later
// How the filters are cut up, chosen by a model of the processor time that each way would take.
// The choice depends on the job and the kernel alone, so a render is repeatable. Any thread but
// the audio thread.
#pragma once

#include "dsp/convolver/kernel.h"
#include "dsp/convolver/setup.h"
#include "dsp/signal/filter_matrix.h"

#define MAX_LEVELS 13

// A level is a range of taps in partitions of one size.
typedef struct {
    size_t block_frames; // the size of a partition, and of the blocks of signal
    size_t first_tap, partitions;
    size_t silent_partitions; // of those, put before the taps so that none lies in an early tier
    size_t tiers;
    bool on_worker;
    double transform_ns, products_ns; // modelled: one transform, and one block's products
} LevelPlan;

typedef struct ConvolverPlan {
    const Kernel *kernel;
    size_t level_count;
    LevelPlan levels[MAX_LEVELS]; // by rising block size
    size_t delay_frames;          // by silent partitions
    size_t memory_bytes;          // an upper bound
    double frame_ns;              // modelled
} Plan;

// False without memory.
bool plan_choose(Plan *plan, const ConvolverSetup *setup, const FilterMatrix *filters,
                 const Kernel *kernel);

// The first partition of a tier; for `tier` = level->tiers, the end of the last.
static inline size_t plan_tier_start(const LevelPlan *level, size_t tier) {
    const size_t start = ((size_t)1 << tier) - 1;
    return tier < level->tiers && start < level->partitions ? start : level->partitions;
}

// Where a partition starts in the filters.
static inline size_t plan_partition_tap(const LevelPlan *level, size_t partition) {
    const size_t silent = level->silent_partitions;
    return level->first_tap + (partition > silent ? partition - silent : 0) * level->block_frames;
}

// The most blocks that one reading of the filters serves.
static inline size_t plan_batch_blocks(const LevelPlan *level) {
    return ((size_t)1 << level->tiers) / 2;
}

// How many blocks of input a level keeps, which is how far its worker may fall behind and lose
// none of them.
static inline size_t plan_queue_blocks(const LevelPlan *level) {
    return level->on_worker ? 10 + 16384 / level->block_frames : 2;
}

// How many blocks of output a level has under way at once.
static inline size_t plan_output_blocks(const LevelPlan *level, size_t period_frames,
                                        size_t latency_frames) {
    return (level->first_tap + latency_frames + period_frames - 1) / level->block_frames + 1;
}
