// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/plan.h"

#include "dsp/base/limits.h"
#include "dsp/convolver/transform.h"
#include "dsp/math/units.h"

#include <stdlib.h>

#define MAX_BLOCK_FRAMES 65536
#define BIN_BYTES (2 * sizeof(float))
// While filters change: the set that fades out, the one that fades in, the next, and a draft.
#define REPLACEABLE_SETS 4
// Memory beyond this is worth some speed.
#define FAIR_BYTES_PER_FILTER_BYTE 2.4
#define FREE_BYTES 12e6

// Costs, fitted to measurements; only their ratios matter.
#define WAKE_NS 40000.0       // handing a block to a worker
#define CALL_NS 40.0          // starting a transform
#define READ_NS 0.4           // fetching a bin: between periods, little stays in the nearer caches
#define PARTIAL_SUM_NS 0.3    // storing a bin of an unfinished sum and loading it again
#define AUDIO_THREAD_BIAS 1.1 // work there has the nearest deadline

// The taps of a path, from the first that sounds to the last.
typedef struct {
    size_t input, output, first_tap, end_tap;
} Span;

typedef struct {
    const ConvolverSetup *setup;
    const Kernel *kernel;
    size_t inputs, outputs, taps;
    Span *spans;
    size_t span_count, sounding_taps;
    bool *reached; // [inputs + outputs], scratch
} Planner;

typedef struct {
    size_t inputs, outputs, tier_terms[MAX_TIERS];
} Census;

typedef struct {
    LevelPlan level;
    size_t memory_bytes; // 0: the level is silent
    double frame_ns;
} Candidate;

static Span span_of(const FilterMatrix *filters, size_t path) {
    const Filter *filter = &filters->paths[path];
    Span span = {path / filters->outputs, path % filters->outputs, 0, filter->taps};
    while (span.end_tap > 0 && filter->samples[span.end_tap - 1] == 0)
        span.end_tap--;
    while (span.first_tap < span.end_tap && filter->samples[span.first_tap] == 0)
        span.first_tap++;
    return span;
}

// Filters to come are taken to fill the paths that exist, or all of them when none does.
static void collect_spans(Planner *planner, const FilterMatrix *filters) {
    const size_t replaceable_taps = planner->setup->replaceable_taps;
    const size_t longest_taps = filter_matrix_longest_taps(filters);

    for (size_t path = 0; path < filters->inputs * filters->outputs; path++) {
        Span span = span_of(filters, path);
        if (replaceable_taps > 0 && (filters->paths[path].taps > 0 || longest_taps == 0))
            span = (Span){span.input, span.output, 0, max_size(replaceable_taps, longest_taps)};
        if (span.end_tap == 0)
            continue;
        planner->spans[planner->span_count++] = span;
        planner->taps = max_size(planner->taps, span.end_tap);
        planner->sounding_taps += span.end_tap - span.first_tap;
    }
}

static size_t blocks_for(size_t frames, size_t block_frames) {
    return (frames + block_frames - 1) / block_frames;
}

static size_t excess(size_t value, size_t threshold) {
    return value > threshold ? value - threshold : 0;
}

static size_t count_and_clear(bool *marks, size_t count) {
    size_t marked = 0;
    for (size_t i = 0; i < count; i++) {
        marked += marks[i];
        marks[i] = false;
    }
    return marked;
}

static Census take_census(const Planner *planner, const LevelPlan *level) {
    Census census = {0};
    for (size_t i = 0; i < planner->span_count; i++) {
        const Span *span = &planner->spans[i];
        const size_t first = level->silent_partitions +
                             excess(span->first_tap, level->first_tap) / level->block_frames;
        const size_t end = level->silent_partitions +
                           blocks_for(excess(span->end_tap, level->first_tap), level->block_frames);
        for (size_t tier = 0; tier < level->tiers; tier++)
            census.tier_terms[tier] += excess(min_size(end, plan_tier_start(level, tier + 1)),
                                              max_size(first, plan_tier_start(level, tier)));
        if (first < min_size(end, level->partitions))
            planner->reached[span->input] = planner->reached[planner->inputs + span->output] = true;
    }
    census.inputs = count_and_clear(planner->reached, planner->inputs);
    census.outputs = count_and_clear(planner->reached + planner->inputs, planner->outputs);
    if (planner->setup->replaceable_taps > 0) {
        census.inputs = planner->inputs;
        census.outputs = planner->outputs;
    }
    return census;
}

// With its buffers. Beyond the first-level cache, the time per bin grows faster than the logarithm.
static double transform_ns(size_t bins) {
    return CALL_NS + (double)bins * (1.2 + 0.02 * sqrt((double)bins));
}

static double products_ns(const Planner *planner, const LevelPlan *level, const Census *census) {
    double bin_ns = (double)census->outputs * (double)(level->tiers - 1) * PARTIAL_SUM_NS;
    // Each input's history is read as well; the last tier's share stands for all of it.
    bin_ns +=
        (double)(census->inputs * level->partitions) * READ_NS / (double)plan_batch_blocks(level);
    // Multiplying and reading overlap, so the slower of the two nearly decides.
    for (size_t tier = 0; tier < level->tiers; tier++)
        bin_ns += (double)census->tier_terms[tier] *
                  hypot(planner->kernel->product_ns, READ_NS / (double)(1U << tier));
    return bin_ns * (double)transform_bins_for(level->block_frames);
}

static size_t memory_bytes(const Planner *planner, const LevelPlan *level, const Census *census) {
    const ConvolverSetup *setup = planner->setup;
    const size_t bins = transform_bins_for(level->block_frames), batch = plan_batch_blocks(level);
    const size_t latency = convolver_latency_frames(setup->period_frames, setup->frame_frames);
    const size_t padded_bytes = (bins + MAX_LANES) * BIN_BYTES;
    size_t set_bytes = census->outputs * batch * padded_bytes;
    for (size_t tier = 0; tier < level->tiers; tier++)
        set_bytes += census->tier_terms[tier] * (bins * BIN_BYTES + sizeof(Term));
    const size_t other_spectra =
        census->inputs * (level->partitions + batch + 1 + plan_queue_blocks(level) / 2) +
        census->outputs * (2 + plan_output_blocks(level, setup->period_frames, latency) / 2) + 64;
    return set_bytes * (setup->replaceable_taps > 0 ? REPLACEABLE_SETS : 1) +
           other_spectra * padded_bytes;
}

static Candidate appraise(const Planner *planner, LevelPlan level) {
    const Census census = take_census(planner, &level);
    if (census.outputs == 0 || level.partitions == 0)
        return (Candidate){0};
    level.transform_ns = transform_ns(transform_bins_for(level.block_frames));
    level.products_ns = products_ns(planner, &level, &census);
    const double work_ns =
        level.products_ns + (double)(census.inputs + census.outputs) * level.transform_ns;
    const double block_ns = level.on_worker ? work_ns + WAKE_NS : work_ns * AUDIO_THREAD_BIAS;
    return (Candidate){level, memory_bytes(planner, &level, &census),
                       block_ns / (double)level.block_frames};
}

// The cheapest level of this block size for a range of taps.
static Candidate best_level(const Planner *planner, size_t block_frames, size_t first_tap,
                            size_t end_tap) {
    LevelPlan level = {.block_frames = block_frames,
                       .first_tap = first_tap,
                       .partitions = blocks_for(end_tap - first_tap, block_frames),
                       .tiers = 1,
                       .on_worker = block_frames > planner->setup->period_frames};
    Candidate best = appraise(planner, level);
    // The slices take turns at a batch, so with fewer of them the blocks would differ in cost.
    const size_t slices = transform_bins_for(block_frames) / planner->kernel->lanes;
    while (++level.tiers <= MAX_TIERS &&
           plan_batch_blocks(&level) <= min_size(slices, level.partitions)) {
        const Candidate candidate = appraise(planner, level);
        if (candidate.frame_ns < best.frame_ns)
            best = candidate;
    }
    return best;
}

static void append(Plan *plan, const Candidate *candidate) {
    if (candidate->memory_bytes > 0)
        plan->levels[plan->level_count++] = candidate->level;
    plan->memory_bytes += candidate->memory_bytes;
    plan->frame_ns += candidate->frame_ns;
}

// A level works up to two blocks ahead, and new filters cannot sound before that.
static size_t largest_block_frames(const Planner *planner) {
    if (planner->setup->replaceable_taps == 0)
        return MAX_BLOCK_FRAMES;
    return planner->taps <= 16384 ? 256 : max_size(512, planner->taps / 256);
}

// Block sizes are the period times powers of two. A worker has one block's time for each block, so
// its level starts two blocks, less a period, into the filters. That fixes where each size would
// start, and leaves the choice of sizes to dynamic programming, from the largest down.
static Plan growing_plan(const Planner *planner, size_t largest_frames) {
    const size_t period = planner->setup->period_frames;
    size_t starts[MAX_LEVELS + 1] = {0}, sizes = 1;
    for (; sizes < MAX_LEVELS && period << sizes <= largest_frames; sizes++) {
        starts[sizes] = 2 * (period << sizes) - period;
        if (starts[sizes] >= planner->taps)
            break;
    }
    starts[sizes] = planner->taps;

    struct {
        Candidate first;
        size_t next_size;
        double frame_ns; // from here to the end of the filters
    } best[MAX_LEVELS + 1] = {0};
    for (size_t size = sizes; size-- > 0;) {
        best[size].frame_ns = INFINITY;
        for (size_t next = sizes; next > size; next--) {
            const Candidate first = best_level(planner, period << size, starts[size], starts[next]);
            if (first.frame_ns + best[next].frame_ns < best[size].frame_ns) {
                best[size].first = first;
                best[size].next_size = next;
                best[size].frame_ns = first.frame_ns + best[next].frame_ns;
            }
        }
    }
    Plan plan = {.kernel = planner->kernel};
    for (size_t size = 0; size < sizes; size = best[size].next_size)
        append(&plan, &best[size].first);
    return plan;
}

static Plan uniform_plan(const Planner *planner, size_t block_frames) {
    Plan plan = {.kernel = planner->kernel};
    const Candidate only = best_level(planner, block_frames, 0, planner->taps);
    append(&plan, &only);
    return plan;
}

// Every partition is in the last tier.
static Plan delayed_plan(const Planner *planner, size_t block_frames) {
    const size_t silent = ((size_t)1 << (MAX_TIERS - 1)) - 1;
    const Candidate only = appraise(
        planner, (LevelPlan){.block_frames = block_frames,
                             .partitions = silent + blocks_for(planner->taps, block_frames),
                             .silent_partitions = silent,
                             .tiers = MAX_TIERS});
    Plan plan = {.kernel = planner->kernel, .delay_frames = silent * block_frames};
    append(&plan, &only);
    return plan;
}

// Above 1, a plan takes more memory than it should.
static double memory_excess(const Planner *planner, const Plan *plan) {
    const double sets = planner->setup->replaceable_taps > 0 ? REPLACEABLE_SETS : 1;
    const double filter_bytes = (double)planner->sounding_taps * sizeof(float);
    return fmax(1, (double)plan->memory_bytes /
                       (sets * FAIR_BYTES_PER_FILTER_BYTE * filter_bytes + FREE_BYTES));
}

// Each per cent of excess memory counts as six of time.
static Plan better_of(const Planner *planner, Plan first, Plan second) {
    const double memory_ratio = memory_excess(planner, &second) / memory_excess(planner, &first);
    return second.frame_ns * pow(memory_ratio, 6) < first.frame_ns ? second : first;
}

// Long blocks waste memory on padding. Blocks that divide the period add no latency either, and
// suit filters that are shorter than it.
static Plan automatic_plan(const Planner *planner) {
    const size_t period = planner->setup->period_frames;
    size_t largest_frames = largest_block_frames(planner);
    Plan best = growing_plan(planner, largest_frames);
    while (memory_excess(planner, &best) > 1 && (largest_frames /= 2) >= period)
        best = better_of(planner, best, growing_plan(planner, largest_frames));
    for (size_t parts = 2; period / parts >= MIN_PERIOD_FRAMES; parts++)
        if (period % parts == 0)
            best = better_of(planner, best, uniform_plan(planner, period / parts));
    const bool may_delay = planner->setup->may_delay && planner->setup->replaceable_taps == 0;
    for (size_t parts = 1; may_delay && period / parts >= MIN_PERIOD_FRAMES; parts++)
        if (period % parts == 0)
            best = better_of(planner, best, delayed_plan(planner, period / parts));
    return best;
}

bool plan_choose(Plan *plan, const ConvolverSetup *setup, const FilterMatrix *filters,
                 const Kernel *kernel) {
    Planner planner = {.setup = setup,
                       .kernel = kernel,
                       .inputs = filters->inputs,
                       .outputs = filters->outputs,
                       .spans = calloc(filters->inputs * filters->outputs + 1, sizeof(Span)),
                       .reached = calloc(filters->inputs + filters->outputs + 1, sizeof(bool))};
    const bool allocated = planner.spans && planner.reached;

    if (allocated) {
        collect_spans(&planner, filters);
        *plan = setup->frame_frames > 0 ? uniform_plan(&planner, setup->frame_frames)
                                        : automatic_plan(&planner);
    }
    free(planner.spans);
    free(planner.reached);
    return allocated;
}
