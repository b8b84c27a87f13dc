// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/level.h"

#include "dsp/base/memory.h"
#include "dsp/base/thread_pool.h"
#include "dsp/convolver/pages.h"
#include "dsp/convolver/spectra.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

// The least work that is worth waking another thread for.
#define SHARE_NS 40000.0
#define MAX_POOL_SIZE 16

struct Level {
    const LevelGeometry *shape;
    const float *fade_gains;
    Spectra sets[MAX_SETS];
    ThreadPool *pool;
    size_t pool_size, memory_bytes;
    float *history; // as in Products
    float *spectra; // [output][spectrum_floats]
    float *scratch; // [member][scratch_floats]
    float *gains;   // [frame]
    float *silence; // [bins]
    size_t spectrum_floats, scratch_floats;
    uint64_t next_block;
};

typedef struct {
    Level *level;
    const float *previous, *current; // NULL for silence
    size_t slot;
} ForwardPass;

// One set of filters applied to one block.
typedef struct {
    Level *level;
    const Spectra *set;
    Products products;
    uint64_t block;
    size_t product_tasks;
    float *const *outputs;
    bool fades_in;
} OutputPass;

static size_t members_for(double work_ns, size_t most) {
    return (size_t)clamp(work_ns / SHARE_NS, 1, (double)most);
}

Level *level_create(const LevelGeometry *shape, const float *fade_gains, int priority) {
    Level *level = calloc(1, sizeof *level);
    if (!level)
        return NULL;
    const size_t channels = max_size(shape->input_count, shape->output_count);
    const double longest_pass_ns =
        fmax(shape->plan.products_ns, (double)channels * shape->plan.transform_ns);
    level->shape = shape;
    level->fade_gains = fade_gains;
    level->pool_size =
        members_for(longest_pass_ns, min_size(thread_pool_available_cores(), MAX_POOL_SIZE));
    level->pool = thread_pool_create("convolver", level->pool_size, priority);
    // The padding keeps the outputs' spectra out of each other's cache sets.
    level->spectrum_floats = 2 * (shape->bins + MAX_LANES);
    level->scratch_floats = transform_scratch_floats(shape->bins);
    size_t *bytes = &level->memory_bytes;
    level->history =
        pages_allocate(shape->input_count * shape->ring_cells * 2 * shape->bins, bytes);
    level->spectra = pages_allocate(shape->output_count * level->spectrum_floats, bytes);
    level->scratch = pages_allocate(level->pool_size * level->scratch_floats, bytes);
    level->gains = pages_allocate(shape->bins, bytes);
    level->silence = pages_allocate(shape->bins, bytes);
    if (level->pool && level->history && level->spectra && level->scratch && level->gains &&
        level->silence)
        return level;
    level_destroy(level);
    return NULL;
}

void level_destroy(Level *level) {
    if (!level)
        return;
    thread_pool_destroy(level->pool);
    for (size_t set = 0; set < MAX_SETS; set++)
        spectra_clear(&level->sets[set]);
    free(level->history);
    free(level->spectra);
    free(level->scratch);
    free(level->gains);
    free(level->silence);
    free(level);
}

bool level_load(Level *level, size_t set, const FilterMatrix *filters, bool consumes_taps) {
    return spectra_load(&level->sets[set], level->shape, filters, consumes_taps);
}

void level_unload(Level *level, size_t set) {
    spectra_clear(&level->sets[set]);
}

size_t level_memory_bytes(const Level *level) {
    size_t bytes = level->memory_bytes;
    for (size_t set = 0; set < MAX_SETS; set++)
        bytes += level->sets[set].memory_bytes;
    return bytes;
}

static void transform_input(void *context, size_t input, size_t member) {
    const ForwardPass *pass = context;
    const Level *level = pass->level;
    const LevelGeometry *shape = level->shape;
    const size_t bins = shape->bins, padding = bins - shape->plan.block_frames;
    const float *spectrum = transform_forward(
        shape->transform, pass->previous ? pass->previous + input * bins - padding : level->silence,
        pass->current ? pass->current + input * bins : level->silence,
        level->scratch + member * level->scratch_floats);
    for (size_t slot = pass->slot; slot < shape->ring_cells; slot += shape->ring_slots)
        shape->kernel->scatter(level->history +
                                   (input * shape->ring_cells + slot) * shape->cell_floats,
                               shape->input_count * shape->ring_cells, spectrum, 1, bins);
}

static void transform_block(Level *level, uint64_t block, const float *previous,
                            const float *current, bool with_pool) {
    const LevelGeometry *shape = level->shape;
    ForwardPass pass = {level, previous, current, block % shape->ring_slots};
    const double work_ns = (double)shape->input_count * shape->plan.transform_ns;
    thread_pool_run(level->pool, members_for(work_ns, with_pool ? level->pool_size : 1),
                    transform_input, &pass, shape->input_count);
}

void level_take_input(Level *level, uint64_t block, const float *previous, const float *current,
                      bool with_pool) {
    // After a whole ring of silence, more of it would change nothing.
    const uint64_t cleared_block = level->next_block + level->shape->ring_slots + 1;
    for (; level->next_block < block && level->next_block < cleared_block; level->next_block++) {
        transform_block(level, level->next_block, previous, NULL, with_pool);
        previous = NULL;
    }
    transform_block(level, block, previous, current, with_pool);
    level->next_block = block + 1;
}

// The slices form as many groups as a batch has blocks, each at another phase, so that every block
// costs the same. In bit-reversed order, the groups that read a tier are neighbours in memory.
static size_t group_phase(const OutputPass *pass, size_t group) {
    const size_t batch = plan_batch_blocks(&pass->level->shape->plan);
    size_t reversed = 0;
    for (size_t bit = 1; bit < batch; bit *= 2)
        reversed = 2 * reversed + ((group & bit) != 0);
    const size_t phase = (pass->block + reversed) & (batch - 1);
    const uint64_t first_block = pass->set->first_block; // before block 0, all sums are zero
    return first_block == 0 || pass->block >= first_block + phase ? phase : PHASE_UNBATCHED;
}

static void multiply_slices(void *context, size_t task, size_t member) {
    (void)member;
    const OutputPass *pass = context;
    const LevelGeometry *shape = pass->level->shape;
    const size_t tasks = pass->product_tasks;
    shape->kernel->multiply(&pass->products, task * shape->slices / tasks,
                            (task + 1) * shape->slices / tasks,
                            group_phase(pass, task * plan_batch_blocks(&shape->plan) / tasks));
}

static void transform_output(void *context, size_t output, size_t member) {
    const OutputPass *pass = context;
    const Level *level = pass->level;
    const LevelGeometry *shape = level->shape;
    const size_t frames = shape->plan.block_frames;
    float *scratch = level->scratch + member * level->scratch_floats;
    float *samples = pass->fades_in ? scratch + 2 * shape->bins : pass->outputs[output];
    if (spectra_reach(pass->set, output))
        transform_inverse(shape->transform, level->spectra + output * level->spectrum_floats,
                          samples, frames, scratch);
    else
        memset(samples, 0, frames * sizeof *samples);
    if (pass->fades_in)
        shape->kernel->blend(pass->outputs[output], samples, level->gains, frames);
}

static void fill_gains(Level *level, const Fade *fade, uint64_t frame) {
    for (size_t i = 0; i < level->shape->plan.block_frames; i++, frame++)
        level->gains[i] = frame < fade->start_frame ? 0
                          : frame < fade->end_frame ? level->fade_gains[frame - fade->start_frame]
                                                    : 1;
}

static Products products_of(const Level *level, const Spectra *set, uint64_t block) {
    const LevelGeometry *shape = level->shape;
    return (Products){.tiers = set->tiers,
                      .tier_count = shape->plan.tiers,
                      .outputs = shape->output_count,
                      .history = level->history,
                      .history_slice_cells = shape->input_count * shape->ring_cells,
                      .ring_slots = shape->ring_slots,
                      .newest_slot = block % shape->ring_slots,
                      .ahead = set->ahead,
                      .spectra = level->spectra,
                      .spectrum_floats = level->spectrum_floats};
}

void level_compute(Level *level, const Timeline *timeline, uint64_t first_frame,
                   float *const *outputs, bool with_pool) {
    const LevelPlan *plan = &level->shape->plan;
    const size_t output_count = level->shape->output_count;
    const size_t most = with_pool ? level->pool_size : 1;
    const size_t multipliers = members_for(plan->products_ns, most);
    const size_t transformers = members_for((double)output_count * plan->transform_ns, most);
    const size_t tasks = plan_batch_blocks(plan) * (multipliers > 1 ? 2 * multipliers : 1);
    const uint64_t block = level->next_block - 1;
    for (size_t i = 0; i < timeline->count; i++) {
        Spectra *set = &level->sets[timeline->fades[i].set];
        if (set->next_block != block)
            set->first_block = block;
        set->next_block = block + 1;
        OutputPass pass = {level,   set,  products_of(level, set, block), block, tasks,
                           outputs, i > 0};
        if (pass.fades_in)
            fill_gains(level, &timeline->fades[i], first_frame);
        thread_pool_run(level->pool, multipliers, multiply_slices, &pass, tasks);
        thread_pool_run(level->pool, transformers, transform_output, &pass, output_count);
    }
}
