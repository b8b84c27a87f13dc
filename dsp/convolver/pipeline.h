// SPDX-License-Identifier: GPL-3.0-or-later
// Carries one level's signal between periods and blocks, and between the audio thread and the
// level's worker. The audio thread waits for the worker only when told to.
#pragma once

#include "dsp/base/error.h"
#include "dsp/convolver/plan.h"
#include "dsp/convolver/schedule.h"

typedef struct Pipeline Pipeline;

// One call of convolver_process.
typedef struct {
    uint64_t first_frame;    // counts only the periods that were processed
    uint64_t skipped_frames; // how far the schedule's frames are ahead of that
    const float *const *inputs;
    float *const *outputs;
    const Schedule *schedule;
    bool waits;
} Period;

// Any thread but the audio thread. `filters` become set 0; `fade_gains` is borrowed.
Pipeline *pipeline_create(const ConvolverSetup *setup, const LevelPlan *plan, const Kernel *kernel,
                          const FilterMatrix *filters, const float *fade_gains, Error *error);
void pipeline_destroy(Pipeline *pipeline);

// The loading thread, for a set that does not play. False without memory.
bool pipeline_load(Pipeline *pipeline, size_t set, const FilterMatrix *filters);
void pipeline_unload(Pipeline *pipeline, size_t set);
// Any thread. Adds the level's share.
void pipeline_report(const Pipeline *pipeline, ConvolverStatus *status);

// Audio thread, each period. All levels take their input before any gives its output, so that the
// workers start early.
void pipeline_take_input(Pipeline *pipeline, const Period *period);
void pipeline_add_output(Pipeline *pipeline, const Period *period);

// Audio thread. The end of the output that has been started once so much input has come.
uint64_t pipeline_horizon_frame(const Pipeline *pipeline, uint64_t input_frames);
// The first of the schedule's frames that the worker has yet to finish; UINT64_MAX when idle.
uint64_t pipeline_unfinished_frame(const Pipeline *pipeline);
