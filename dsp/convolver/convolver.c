// SPDX-License-Identifier: GPL-3.0-or-later
// The filters are cut into levels (plan.h), each with its own pipeline, whose outputs add up. One
// schedule tells them all when to fade, so their sum fades as the whole convolution would.
#include "dsp/convolver/convolver.h"

#include "dsp/base/denormals.h"
#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "dsp/convolver/pipeline.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

// For less, giving back the taps page by page costs more time than the memory is worth.
#define WORTH_CONSUMING_BYTES ((size_t)24 << 20)

struct Convolver {
    ConvolverSetup setup;
    size_t inputs, outputs, latency_frames, delay_frames, level_count;
    Pipeline *pipelines[MAX_LEVELS];
    float *fade_gains; // [frame of a fade]
    atomic_bool waits;
    _Atomic uint64_t elapsed_frames;
    uint64_t skipped_frames; // of those; the pipelines stand still during them
    Schedule schedule;
};

// A raised cosine. The old filters get 1 minus this, so that the gain stays constant.
static float *make_fade_gains(size_t frames) {
    float *gains = allocate_aligned(frames, sizeof *gains);
    for (size_t i = 0; gains && i < frames; i++)
        gains[i] = (float)raised_cosine(((double)i + 0.5) / (double)frames);
    return gains;
}

static bool add_levels(Convolver *convolver, const FilterMatrix *filters, const Plan *plan,
                       Error *error) {
    convolver->fade_gains = make_fade_gains(convolver->setup.fade_frames);
    if (!convolver->fade_gains)
        return error_no_memory(error);
    for (size_t i = 0; i < plan->level_count; i++) {
        convolver->pipelines[i] = pipeline_create(&convolver->setup, &plan->levels[i], plan->kernel,
                                                  filters, convolver->fade_gains, error);
        if (!convolver->pipelines[i])
            return false;
        convolver->level_count++;
    }
    return true;
}

Convolver *convolver_create_planned(const ConvolverSetup *setup, const FilterMatrix *filters,
                                    const Plan *plan, Error *error) {
    Convolver *convolver = calloc(1, sizeof *convolver);
    if (!convolver) {
        (void)error_no_memory(error);
        return NULL;
    }
    convolver->setup = *setup;
    convolver->setup.consumes_taps &= plan->memory_bytes > WORTH_CONSUMING_BYTES;
    if (setup->replaceable_taps > 0)
        convolver->setup.replaceable_taps =
            max_size(setup->replaceable_taps, filter_matrix_longest_taps(filters));
    convolver->inputs = filters->inputs;
    convolver->outputs = filters->outputs;
    convolver->latency_frames = convolver_latency_frames(setup->period_frames, setup->frame_frames);
    convolver->delay_frames = plan->delay_frames;
    atomic_init(&convolver->waits, setup->waits_for_workers);
    schedule_init(&convolver->schedule, setup->fade_frames);
    if (add_levels(convolver, filters, plan, error))
        return convolver;
    convolver_destroy(convolver);
    return NULL;
}

static bool check_setup(const ConvolverSetup *setup, Error *error) {
    if (setup->period_frames < MIN_PERIOD_FRAMES || setup->period_frames > MAX_PERIOD_FRAMES)
        return error_set(error, "a period of %zu frames is not supported: use %d to %d",
                         setup->period_frames, MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES);
    return true;
}

Convolver *convolver_create(const ConvolverSetup *setup, const FilterMatrix *filters,
                            Error *error) {
    if (!check_setup(setup, error))
        return NULL;
    Plan plan;
    if (plan_choose(&plan, setup, filters, kernel_by_rank(0)))
        return convolver_create_planned(setup, filters, &plan, error);
    (void)error_no_memory(error);
    return NULL;
}

void convolver_destroy(Convolver *convolver) {
    if (!convolver)
        return;
    for (size_t i = 0; i < convolver->level_count; i++)
        pipeline_destroy(convolver->pipelines[i]);
    free(convolver->fade_gains);
    free(convolver);
}

// The end of the output that has been started by the time of this frame.
static uint64_t horizon_frame(const Convolver *convolver, uint64_t frame) {
    const uint64_t input_frames = frame - convolver->skipped_frames;
    uint64_t horizon = 0;
    for (size_t i = 0; i < convolver->level_count; i++)
        horizon = later_of(horizon, pipeline_horizon_frame(convolver->pipelines[i], input_frames));
    return horizon + convolver->skipped_frames;
}

// A set is freed once it has been heard, not once it has been computed: when the workers are
// waited for, that does not depend on their speed.
static void retire_sets(Convolver *convolver, uint64_t frame) {
    uint64_t settled = frame > convolver->latency_frames ? frame - convolver->latency_frames : 0;
    for (size_t i = 0; i < convolver->level_count; i++) {
        const uint64_t unfinished = pipeline_unfinished_frame(convolver->pipelines[i]);
        settled = unfinished < settled ? unfinished : settled;
    }
    schedule_retire(&convolver->schedule, settled);
}

void convolver_process(Convolver *convolver, const float *const *inputs, float *const *outputs) {
    const size_t frames = convolver->setup.period_frames;
    const uint64_t now = atomic_load(&convolver->elapsed_frames);
    const Period period = {.first_frame = now - convolver->skipped_frames,
                           .skipped_frames = convolver->skipped_frames,
                           .inputs = inputs,
                           .outputs = outputs,
                           .schedule = &convolver->schedule,
                           .waits = atomic_load(&convolver->waits)};
    denormals_flush();
    if (convolver->setup.replaceable_taps > 0) {
        retire_sets(convolver, now);
        schedule_admit(&convolver->schedule, horizon_frame(convolver, now),
                       horizon_frame(convolver, now + frames));
    }
    for (size_t i = convolver->level_count; i-- > 0;)
        pipeline_take_input(convolver->pipelines[i], &period);
    for (size_t output = 0; output < convolver->outputs; output++)
        memset(outputs[output], 0, frames * sizeof(float));
    for (size_t i = 0; i < convolver->level_count; i++)
        pipeline_add_output(convolver->pipelines[i], &period);
    atomic_store(&convolver->elapsed_frames, now + frames);
}

void convolver_skip(Convolver *convolver) {
    const size_t frames = convolver->setup.period_frames;
    const uint64_t now = atomic_load(&convolver->elapsed_frames);
    const uint64_t horizon = horizon_frame(convolver, now);
    retire_sets(convolver, now);
    schedule_admit(&convolver->schedule, horizon, horizon + frames);
    convolver->skipped_frames += frames;
    atomic_store(&convolver->elapsed_frames, now + frames);
}

static bool check_replacement(const Convolver *convolver, const FilterMatrix *filters,
                              Error *error) {
    const size_t taps = filter_matrix_longest_taps(filters);
    if (convolver->setup.replaceable_taps == 0)
        return error_set(error, "these filters cannot change while they play: reload the rig");
    if (filters->inputs != convolver->inputs || filters->outputs != convolver->outputs)
        return error_set(error,
                         "the new filters have %zu inputs and %zu outputs, not %zu and %zu: "
                         "reload the rig",
                         filters->inputs, filters->outputs, convolver->inputs, convolver->outputs);
    if (taps > convolver->setup.replaceable_taps)
        return error_set(error, "the new filters have %zu taps, with room for %zu: reload the rig",
                         taps, convolver->setup.replaceable_taps);
    return true;
}

bool convolver_replace(Convolver *convolver, const FilterMatrix *filters, uint64_t due_frame,
                       Error *error) {
    if (!check_replacement(convolver, filters, error))
        return false;
    const size_t set = schedule_free_set(&convolver->schedule);
    for (size_t i = 0; i < convolver->level_count; i++)
        if (!pipeline_load(convolver->pipelines[i], set, filters))
            return error_no_memory(error);
    const uint64_t now = atomic_load(&convolver->elapsed_frames);
    schedule_offer(&convolver->schedule, set, later_of(due_frame, now),
                   due_frame > 0 && due_frame >= now);
    return true;
}

bool convolver_shed_unused(Convolver *convolver) {
    size_t used = 0;
    for (size_t set = 0; set < MAX_SETS; set++) {
        const bool is_free = schedule_is_free(&convolver->schedule, set);
        for (size_t i = 0; is_free && i < convolver->level_count; i++)
            pipeline_unload(convolver->pipelines[i], set);
        used += !is_free;
    }
    return used == 1;
}

void convolver_set_waiting(Convolver *convolver, bool waits_for_workers) {
    atomic_store(&convolver->waits, waits_for_workers);
}

size_t convolver_lateness_frames(const Convolver *convolver) {
    return convolver->latency_frames + convolver->delay_frames;
}

ConvolverStatus convolver_status(const Convolver *convolver) {
    ConvolverStatus status = {0};
    for (size_t i = 0; i < convolver->level_count; i++)
        pipeline_report(convolver->pipelines[i], &status);
    return status;
}

size_t convolver_estimate_bytes(const ConvolverSetup *setup, const FilterMatrix *filters) {
    Plan plan;
    Error refusal;
    if (!check_setup(setup, &refusal))
        return 0;
    return plan_choose(&plan, setup, filters, kernel_by_rank(0)) ? plan.memory_bytes : SIZE_MAX / 2;
}

const char *convolver_kernel_name(void) {
    return kernel_by_rank(0)->name;
}
