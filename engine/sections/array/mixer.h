// SPDX-License-Identifier: GPL-3.0-or-later
// Where an array's beams meet. Those of one design add to the inputs of one filter bank, and those
// with filters of their own add to the drivers' signals. Control thread, but for `mixer_process`
// and the buffers.
#pragma once

#include "dsp/beam/design.h"
#include "engine/core/section.h"

typedef struct Bank {
    BeamDesign design;
    FilterSpan span;
    FilterMatrix *filters; // as bank_design gives them; they never change
    float **feed;          // [harmonic][frame]: add to it in `process`
    struct Bank *next;
} Bank;

typedef struct Mixer Mixer;

// The radiation must outlast it. NULL without memory.
Mixer *mixer_create(Section *array, const Radiation *radiation);
void mixer_destroy(Mixer *mixer);

const Radiation *mixer_radiation(const Mixer *mixer);
// The drivers, and then the subwoofer if the array has one.
size_t mixer_output_count(const Mixer *mixer);
// [output][frame]: add to it in `process`.
float *const *mixer_drivers(const Mixer *mixer);

// In `create`: the bank for a fixed pattern, designed unless another section has asked for it.
const Bank *mixer_join(Mixer *mixer, FilterSpan span, const BeamDesign *design, Error *error);
size_t mixer_bank_count(const Mixer *mixer);

// A shallow copy of a beam's filters, without the paths to drivers that are dead or that this
// machine does not play, and with one to the subwoofer. Free its `paths`, which are NULL without
// memory. Any thread but the audio thread.
FilterMatrix mixer_played_part(const Mixer *mixer, const FilterMatrix *filters, Vector axis);

// After every section has joined.
bool mixer_complete(Mixer *mixer, Error *error);
// Audio thread, after the sections that feed it: adds to outputs[output][frame].
void mixer_process(Mixer *mixer, float *const *outputs);
