// SPDX-License-Identifier: GPL-3.0-or-later
// A matrix of long filters by partitioned overlap-save, whose filters can change while it plays.
#pragma once

#include "dsp/base/error.h"
#include "dsp/convolver/setup.h"
#include "dsp/signal/filter_matrix.h"

#include <stdint.h>

typedef struct Convolver Convolver;

// Any thread but the audio thread. Copies what it needs of `filters`.
Convolver *convolver_create(const ConvolverSetup *setup, const FilterMatrix *filters, Error *error);
void convolver_destroy(Convolver *convolver);

// convolver_create with a plan of the caller's, for tests and benchmarks.
struct ConvolverPlan;
Convolver *convolver_create_planned(const ConvolverSetup *setup, const FilterMatrix *filters,
                                    const struct ConvolverPlan *plan, Error *error);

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

// The same thread. Frees the filters that have faded out, which are otherwise kept as room for the
// next. False while more are still to fade out.
bool convolver_shed_unused(Convolver *convolver);

// Any thread.
void convolver_set_waiting(Convolver *convolver, bool waits_for_workers);
// convolver_latency_frames, and the delay that it took if it may.
size_t convolver_lateness_frames(const Convolver *convolver);
ConvolverStatus convolver_status(const Convolver *convolver);
// An upper bound on what convolver_create would take, with room for replacing the filters.
size_t convolver_estimate_bytes(const ConvolverSetup *setup, const FilterMatrix *filters);
const char *convolver_kernel_name(void);
