// SPDX-License-Identifier: GPL-3.0-or-later
// A matrix of long filters by partitioned overlap-save, whose filters can change while it plays.
#pragma once

#include "dsp/base/error.h"
#include "dsp/signal/filter_matrix.h"

#include <stdint.h>

typedef struct Convolver Convolver;

typedef struct {
    size_t period_frames; // 16 to 8192, any value
    size_t frame_frames;  // 0: non-uniform partitions, no latency. Else uniform frames of this size
    // 0: the filters never change, so silent paths and partitions cost nothing. Else any path may
    // later be given up to this many taps.
    size_t replaceable_taps;
    size_t fade_frames;     // the crossfade to replaced filters
    int audio_priority;     // of the audio thread (SCHED_FIFO); workers run below it. 0: none
    bool waits_for_workers; // offline and in freewheel: never late, and exactly repeatable
    // The caller has no more use for the taps, so convolver_create may give their memory back as
    // it goes, which lowers the peak by a third. The matrix must still be destroyed.
    bool consumes_taps;
} ConvolverSetup;

typedef struct {
    size_t memory_bytes;
    uint64_t late_blocks;  // partitions that a worker did not deliver in time
    bool priority_refused; // the workers run, but without real-time priority
} ConvolverStatus;

// Any thread but the audio thread. Copies what it needs of `filters`.
Convolver *convolver_create(const ConvolverSetup *setup, const FilterMatrix *filters, Error *error);
void convolver_destroy(Convolver *convolver);

// Audio thread. One period: inputs[input][frame] to outputs[output][frame], which it overwrites.
void convolver_process(Convolver *convolver, const float *const *inputs, float *const *outputs);

// Audio thread. In place of convolver_process, at almost no cost, once the inputs have been silent
// for the filters' length and the latency: the period counts, and replacements keep their times.
void convolver_skip(Convolver *convolver);

// One thread at a time, never the audio thread. Crossfades at constant gain from the exact
// convolution with the old filters to that with the new, of the same inputs and outputs. The newest
// call wins. `due_frame` counts the frames processed so far: the fade starts exactly there when
// that is still possible, else as soon as it can, which 0 asks for. It is heard after the buffering
// delay, like the input of that frame. Up to eight calls with rising due frames can wait at once.
bool convolver_replace(Convolver *convolver, const FilterMatrix *filters, uint64_t due_frame,
                       Error *error);

// Any thread.
void convolver_set_waiting(Convolver *convolver, bool waits_for_workers);
ConvolverStatus convolver_status(const Convolver *convolver);
// The buffering delay, which depends on nothing but these two.
size_t convolver_latency_frames(size_t period_frames, size_t frame_frames);
// An upper bound on what convolver_create would take, with room for replacing the filters.
size_t convolver_estimate_bytes(const ConvolverSetup *setup, const FilterMatrix *filters);
const char *convolver_kernel_name(void);
