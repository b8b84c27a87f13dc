// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/pipeline.h"

#include "dsp/base/memory.h"
#include "dsp/base/thread.h"
#include "dsp/convolver/level.h"
#include "dsp/convolver/pages.h"
#include "dsp/math/units.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

// Smooths the edges of a gap in some channels. A gap comes without warning, so the last sample dies
// away in its place, and the signal fades back in afterwards. Audio thread. Starts zeroed, but for
// the arrays.
typedef struct {
    float *last, *held;           // [channel]: the last sample given, and the last before a gap
    size_t decay_left, rise_left; // frames
    bool in_gap;
} DropoutFade;

// Whether the stretch needs dropout_fade_add. If not, add it as it is and keep `last` up to date.
static inline bool dropout_fade_is_active(const DropoutFade *fade) {
    return fade->rise_left > 0;
}

#define EDGE_FRAMES 128

// For each stretch of frames: begin, add every channel, end.
static void dropout_fade_begin(DropoutFade *fade, size_t channels, bool missing) {
    if (missing && !fade->in_gap) {
        memcpy(fade->held, fade->last, channels * sizeof(float));
        fade->decay_left = fade->rise_left = EDGE_FRAMES;
    }
    fade->in_gap = missing;
}

// Falls smoothly from 1 to 0 as `frame` uses up the frames that were left.
static float remainder_at(size_t frames_left, size_t frame) {
    const float left = frame < frames_left ? (float)(frames_left - frame) / EDGE_FRAMES : 0;
    return left * left * (3 - 2 * left);
}

// Does not read `samples` in a gap.
static void dropout_fade_add(DropoutFade *fade, size_t channel, float *sum, const float *samples,
                             size_t frames) {
    // The depth of a gap costs nothing: a late worker means that time is short.
    const size_t audible = fade->in_gap ? min_size(frames, fade->decay_left + 1) : frames;
    float sample = 0;
    for (size_t frame = 0; frame < audible; frame++) {
        sample = fade->held[channel] * remainder_at(fade->decay_left, frame);
        if (!fade->in_gap)
            sample += samples[frame] * (1 - remainder_at(fade->rise_left, frame));
        sum[frame] += sample;
    }
    fade->last[channel] = sample;
}

static void dropout_fade_end(DropoutFade *fade, size_t frames) {
    fade->decay_left -= min_size(fade->decay_left, frames);
    if (!fade->in_gap)
        fade->rise_left -= min_size(fade->rise_left, frames);
}

// When the audio thread waits anyway, it does less work than this itself.
#define HAND_OVER_NS 80000.0
// A worker with more work than this for each frame (half a core at 48 kHz) always uses its pool.
#define HEAVY_FRAME_NS 10000.0
// A worker this far behind gives up on the output until it has caught up with the input.
#define GIVE_UP_BLOCKS 5
#define NO_BLOCK UINT64_MAX

typedef struct {
    uint64_t block;
    uint64_t first_frame; // of its output, on the timeline
    Timeline timeline;
} Job;

typedef struct {
    float **channels;       // [output][frame]
    _Atomic uint64_t block; // whose output it holds
} Result;

struct Pipeline {
    LevelGeometry shape;
    Level *level;
    size_t period_frames, latency_frames, buffer_bytes;
    double block_ns;
    atomic_size_t memory_bytes;

    // Job n and its input lie at n % queue_blocks; the result of block b at b % result_count.
    size_t queue_blocks, result_count;
    Job *jobs;
    float *input; // [1 + queue_blocks * inputs][bins]; the first is padding
    Result *results;
    _Atomic uint64_t queued_jobs, finished_jobs;
    _Atomic uint64_t arriving_block; // the first that is not complete

    DspThread worker;
    bool catching_up; // the worker's
    sem_t progress;
    atomic_bool waits, progress_wanted;

    // The audio thread's.
    bool dropping; // the queue had no room for the arriving block
    DropoutFade dropout_fade;
    uint64_t last_late_block;
    _Atomic uint64_t late_blocks;
};

static float *input_of(const Pipeline *pipeline, uint64_t job) {
    const size_t place = job % pipeline->queue_blocks;
    return pipeline->input + (1 + place * pipeline->shape.input_count) * pipeline->shape.bins;
}

static void run_job(Pipeline *pipeline, uint64_t number) {
    const LevelPlan *plan = &pipeline->shape.plan;
    const Job *job = &pipeline->jobs[number % pipeline->queue_blocks];
    const bool heavy = pipeline->block_ns > HEAVY_FRAME_NS * (double)plan->block_frames;
    const bool with_pool = atomic_load(&pipeline->waits) || (plan->on_worker && heavy);
    level_take_input(pipeline->level, job->block,
                     input_of(pipeline, number + pipeline->queue_blocks - 1),
                     input_of(pipeline, number), with_pool);
    // Output that is two blocks old has been missed, whatever the level.
    const uint64_t age_blocks = atomic_load(&pipeline->arriving_block) - job->block;
    pipeline->catching_up = age_blocks > (pipeline->catching_up ? 2 : GIVE_UP_BLOCKS);
    if (!pipeline->catching_up) {
        Result *result = &pipeline->results[job->block % pipeline->result_count];
        level_compute(pipeline->level, &job->timeline, job->first_frame, result->channels,
                      with_pool);
        atomic_store(&result->block, job->block);
    }
    atomic_store(&pipeline->finished_jobs, number + 1);
}

static void work(void *context) {
    Pipeline *pipeline = context;
    while (!atomic_load(&pipeline->worker.stopping)) {
        const uint64_t queued = atomic_load(&pipeline->queued_jobs);
        const uint64_t finished = atomic_load(&pipeline->finished_jobs);
        if (finished >= queued)
            return;
        run_job(pipeline, finished);
        if (atomic_exchange(&pipeline->progress_wanted, false))
            sem_post(&pipeline->progress);
    }
}

// Shorter blocks have nearer deadlines: one step down for each factor of four.
static int worker_priority(const ConvolverSetup *setup, const LevelPlan *plan) {
    if (!plan->on_worker || setup->audio_priority <= 1)
        return 0;
    int priority = setup->audio_priority - 1;
    for (size_t frames = 4 * setup->period_frames; frames < plan->block_frames; frames *= 4)
        priority -= priority > 1;
    return priority;
}

static bool allocate_buffers(Pipeline *pipeline) {
    const LevelGeometry *shape = &pipeline->shape;
    const size_t outputs = shape->output_count, frames = shape->plan.block_frames;
    size_t *bytes = &pipeline->buffer_bytes;
    pipeline->jobs = allocate_aligned(pipeline->queue_blocks, sizeof(Job));
    pipeline->input =
        pages_allocate((1 + pipeline->queue_blocks * shape->input_count) * shape->bins, bytes);
    pipeline->dropout_fade.last = pages_allocate(outputs, bytes);
    pipeline->dropout_fade.held = pages_allocate(outputs, bytes);
    pipeline->results = allocate_aligned(pipeline->result_count, sizeof(Result));
    for (size_t i = 0; pipeline->results && i < pipeline->result_count; i++) {
        pipeline->results[i] = (Result){allocate_channels(outputs, frames), NO_BLOCK};
        if (!pipeline->results[i].channels)
            return false;
        *bytes += outputs * frames * sizeof(float);
    }
    return pipeline->jobs && pipeline->input && pipeline->dropout_fade.last &&
           pipeline->dropout_fade.held && pipeline->results;
}

static void count_memory(Pipeline *pipeline) {
    atomic_store(&pipeline->memory_bytes,
                 pipeline->buffer_bytes + level_memory_bytes(pipeline->level));
}

static bool load(Pipeline *pipeline, size_t set, const FilterMatrix *filters, bool consumes_taps) {
    const bool loaded = level_load(pipeline->level, set, filters, consumes_taps);
    count_memory(pipeline);
    return loaded;
}

static bool start(Pipeline *pipeline, const FilterMatrix *filters, bool consumes_taps,
                  const float *fade_gains, Error *error) {
    const LevelGeometry *shape = &pipeline->shape;
    pipeline->block_ns =
        shape->plan.products_ns +
        (double)(shape->input_count + shape->output_count) * shape->plan.transform_ns;
    pipeline->level = level_create(shape, fade_gains, pipeline->worker.priority);
    if (!pipeline->level || !allocate_buffers(pipeline) ||
        !load(pipeline, 0, filters, consumes_taps))
        return error_no_memory(error);
    if (shape->plan.on_worker && !dsp_thread_start(&pipeline->worker))
        return error_set(error, "cannot start a convolver thread: raise the limits on processes "
                                "and locked memory (ulimit -u, ulimit -l)");
    return true;
}

Pipeline *pipeline_create(const ConvolverSetup *setup, const LevelPlan *plan, const Kernel *kernel,
                          const FilterMatrix *filters, const float *fade_gains, Error *error) {
    Pipeline *pipeline = calloc(1, sizeof *pipeline);
    if (!pipeline) {
        (void)error_no_memory(error);
        return NULL;
    }
    const size_t latency = convolver_latency_frames(setup->period_frames, setup->frame_frames);
    *pipeline = (Pipeline){.period_frames = setup->period_frames,
                           .latency_frames = latency,
                           .queue_blocks = plan_queue_blocks(plan),
                           .result_count = plan_output_blocks(plan, setup->period_frames, latency),
                           .worker = {.name = "convolver",
                                      .on_wake = work,
                                      .context = pipeline,
                                      .priority = worker_priority(setup, plan)},
                           .last_late_block = NO_BLOCK};
    sem_init(&pipeline->progress, 0, 0);
    if (!level_geometry_init(&pipeline->shape, plan, kernel, filters, setup->replaceable_taps > 0))
        (void)error_no_memory(error);
    else if (start(pipeline, filters, setup->consumes_taps, fade_gains, error))
        return pipeline;
    pipeline_destroy(pipeline);
    return NULL;
}

void pipeline_destroy(Pipeline *pipeline) {
    if (!pipeline)
        return;
    dsp_thread_stop(&pipeline->worker);
    sem_destroy(&pipeline->progress);
    level_destroy(pipeline->level);
    level_geometry_clear(&pipeline->shape);
    for (size_t i = 0; pipeline->results && i < pipeline->result_count; i++)
        free(pipeline->results[i].channels);
    free(pipeline->results);
    free(pipeline->jobs);
    free(pipeline->input);
    free(pipeline->dropout_fade.last);
    free(pipeline->dropout_fade.held);
    free(pipeline);
}

bool pipeline_load(Pipeline *pipeline, size_t set, const FilterMatrix *filters) {
    return load(pipeline, set, filters, false);
}

void pipeline_unload(Pipeline *pipeline, size_t set) {
    level_unload(pipeline->level, set);
    count_memory(pipeline);
}

void pipeline_report(const Pipeline *pipeline, ConvolverStatus *status) {
    status->memory_bytes += atomic_load(&pipeline->memory_bytes);
    status->late_blocks += atomic_load(&pipeline->late_blocks);
    status->priority_refused |= pipeline->worker.priority_refused;
}

static uint64_t unfinished_jobs(const Pipeline *pipeline) {
    return atomic_load(&pipeline->queued_jobs) - atomic_load(&pipeline->finished_jobs);
}

// Returns once the worker has fewer jobs than this, which is more than 0.
static void await_fewer_jobs(Pipeline *pipeline, uint64_t jobs) {
    while (unfinished_jobs(pipeline) >= jobs) {
        atomic_store(&pipeline->progress_wanted, true);
        if (unfinished_jobs(pipeline) >= jobs)
            semaphore_wait(&pipeline->progress, 0);
    }
}

static void submit(Pipeline *pipeline, const Period *period, uint64_t block) {
    const LevelPlan *plan = &pipeline->shape.plan;
    const uint64_t number = atomic_load(&pipeline->queued_jobs);
    const uint64_t first_frame =
        block * plan->block_frames + plan->first_tap + period->skipped_frames;
    pipeline->jobs[number % pipeline->queue_blocks] =
        (Job){block, first_frame,
              schedule_excerpt(period->schedule, first_frame, first_frame + plan->block_frames)};
    const bool here = !plan->on_worker || (period->waits && pipeline->block_ns < HAND_OVER_NS &&
                                           unfinished_jobs(pipeline) == 0);
    // Finished before it counts as queued, so that the worker never sees it.
    if (here)
        run_job(pipeline, number);
    atomic_store(&pipeline->queued_jobs, number + 1);
    if (!here)
        sem_post(&pipeline->worker.wake);
}

// The oldest job also reads the input of the one before it.
static bool make_room(Pipeline *pipeline, const Period *period) {
    if (period->waits)
        await_fewer_jobs(pipeline, pipeline->queue_blocks - 1);
    return unfinished_jobs(pipeline) < pipeline->queue_blocks - 1;
}

void pipeline_take_input(Pipeline *pipeline, const Period *period) {
    const LevelGeometry *shape = &pipeline->shape;
    const size_t block_frames = shape->plan.block_frames;
    atomic_store_explicit(&pipeline->waits, period->waits, memory_order_relaxed);
    for (size_t done = 0, frames; done < pipeline->period_frames; done += frames) {
        const uint64_t block = (period->first_frame + done) / block_frames;
        const size_t filled = (period->first_frame + done) % block_frames;
        frames = min_size(pipeline->period_frames - done, block_frames - filled);
        if (filled == 0)
            pipeline->dropping = !make_room(pipeline, period);
        float *input = input_of(pipeline, atomic_load(&pipeline->queued_jobs)) + filled;
        for (size_t i = 0; !pipeline->dropping && i < shape->input_count; i++)
            memcpy(input + i * shape->bins, period->inputs[shape->inputs[i]] + done,
                   frames * sizeof(float));
        if (filled + frames == block_frames) {
            atomic_store(&pipeline->arriving_block, block + 1);
            if (!pipeline->dropping)
                submit(pipeline, period, block);
        }
    }
}

static bool is_ready(Pipeline *pipeline, const Result *result, uint64_t block, bool waits) {
    for (;;) {
        const uint64_t jobs = unfinished_jobs(pipeline);
        if (atomic_load(&result->block) == block)
            return true;
        if (!waits || jobs == 0)
            break;
        await_fewer_jobs(pipeline, jobs);
    }
    if (pipeline->last_late_block != block)
        atomic_fetch_add(&pipeline->late_blocks, 1);
    pipeline->last_late_block = block;
    return false;
}

// Adds frames of one block, from its frame `from`, to the period at its frame `to`.
static void add_stretch(Pipeline *pipeline, const Period *period, uint64_t block, size_t from,
                        size_t to, size_t frames) {
    const LevelGeometry *shape = &pipeline->shape;
    const Result *result = &pipeline->results[block % pipeline->result_count];
    DropoutFade *dropout_fade = &pipeline->dropout_fade;
    dropout_fade_begin(dropout_fade, shape->output_count,
                       !is_ready(pipeline, result, block, period->waits));
    for (size_t i = 0; i < shape->output_count; i++) {
        float *sum = period->outputs[shape->outputs[i]] + to;
        const float *samples = result->channels[i] + from;
        if (dropout_fade_is_active(dropout_fade)) {
            dropout_fade_add(dropout_fade, i, sum, samples, frames);
        } else {
            shape->kernel->add(sum, samples, frames);
            dropout_fade->last[i] = samples[frames - 1];
        }
    }
    dropout_fade_end(dropout_fade, frames);
}

void pipeline_add_output(Pipeline *pipeline, const Period *period) {
    const size_t block_frames = pipeline->shape.plan.block_frames;
    const uint64_t delay = pipeline->latency_frames + pipeline->shape.plan.first_tap;
    size_t done = period->first_frame < delay ? delay - period->first_frame : 0;
    for (size_t frames; done < pipeline->period_frames; done += frames) {
        const uint64_t frame = period->first_frame + done - delay;
        frames = min_size(pipeline->period_frames - done, block_frames - frame % block_frames);
        add_stretch(pipeline, period, frame / block_frames, frame % block_frames, done, frames);
    }
}

uint64_t pipeline_horizon_frame(const Pipeline *pipeline, uint64_t input_frames) {
    const LevelPlan *plan = &pipeline->shape.plan;
    const uint64_t blocks = input_frames / plan->block_frames;
    return blocks > 0 ? blocks * plan->block_frames + plan->first_tap : 0;
}

uint64_t pipeline_unfinished_frame(const Pipeline *pipeline) {
    const uint64_t oldest = atomic_load(&pipeline->finished_jobs);
    if (oldest == atomic_load(&pipeline->queued_jobs))
        return UINT64_MAX;
    return pipeline->jobs[oldest % pipeline->queue_blocks].first_frame;
}
