// SPDX-License-Identifier: GPL-3.0-or-later
// The inside of a rig, for the files of this folder.
#pragma once

#include "dsp/base/latest.h"
#include "dsp/signal/delay.h"
#include "dsp/signal/limiter.h"
#include "dsp/signal/ramp.h"
#include "engine/core/helper.h"
#include "engine/core/rig.h"

#include <stdatomic.h>

// What the audio thread knows of one section's parameters.
typedef struct {
    double gain;
    Quaternion turn;
    LiveValue values[]; // [param_count]
} SlotValues;

// All of them at one moment: this, then each section's SlotValues.
typedef struct {
    uint64_t due_frame;
    double gain;
} RigValues;

typedef struct {
    Convolver *convolver;
    bool inner;
} OwnedConvolver;

// A processor in its rig.
typedef struct {
    Section section; // first, so that a Section leads back here
    ParamGroup *group;
    size_t values_offset_bytes; // from the start of RigValues
    size_t convolver_count;
    OwnedConvolver *convolvers;
    size_t latency_frames;
    Helper *helper;
    uint64_t designed_writes;
    bool created;

    // Audio thread.
    bool bypassed;
    Ramp gain;
    float *gains; // [frame]
    const float **inputs, **played;
    Delay *alignment; // makes up the latency that other sections have
} Slot;

struct Rig {
    RigSetup setup;
    Settings *settings;
    size_t frame_frames, input_count, output_count, latency_frames, tail_frames;
    size_t slot_count;
    Slot *slots;              // in the rig's order
    Slot **order;             // in the order they run
    bool plays[MAX_CHANNELS]; // the share of the outputs
    bool computes_all;        // there is no share, or a room may listen to the others

    // Control thread.
    size_t values_bytes;
    Latest *published; // RigValues
    uint64_t committed_writes;
    double levels_db[MAX_CHANNELS];
    uint64_t late_blocks_seen, bad_samples_seen;
    double late_notice_due_s, bad_notice_due_s, limiter_notice_due_s;

    // Audio thread.
    RigValues *values;
    uint64_t processed_frames;
    float **input_bus, **output_bus, **previous_output_bus, **section_outputs;
    float *gains;                     // [frame]
    float period_peaks[MAX_CHANNELS]; // [output]
    Ramp gain;
    Limiter limiter;
    bool limits;
    bool values_waiting; // newer `values` are taken, but not yet due

    // Between threads.
    atomic_bool freewheeling;
    _Atomic uint64_t first_frame; // start_frame less processed_frames
    _Atomic uint64_t bad_samples;
    _Atomic float least_limiter_gain;
    _Atomic float peaks[MAX_CHANNELS];
};

static inline Slot *slot_of(Section *section) {
    return (Slot *)section;
}

static inline SlotValues *slot_values(const Slot *slot, RigValues *values) {
    return (SlotValues *)((char *)values + slot->values_offset_bytes);
}

// Control thread.
void rig_fill_values(const Rig *rig, RigValues *values, uint64_t due_frame);
void rig_take_over_writes(Rig *rig);
uint64_t slot_design_writes(const Slot *slot);
// The convolvers' counts, added up. Any thread.
ConvolverStatus slot_convolver_status(const Slot *slot);
