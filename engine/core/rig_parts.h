// SPDX-License-Identifier: GPL-3.0-or-later
// The inside of a rig, for the files of this folder.
#pragma once

#include "dsp/base/latest.h"
#include "dsp/signal/delay.h"
#include "dsp/signal/limiter.h"
#include "dsp/signal/look_ahead.h"
#include "dsp/signal/ramp.h"
#include "engine/core/helper.h"
#include "engine/core/orders.h"
#include "engine/core/rig.h"

#include <stdatomic.h>

// What the audio thread knows of one section's parameters.
typedef struct {
    double gain;
    Quaternion turn;
    Orders orders;
    uint64_t stamp;     // the same in every section's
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

typedef struct Slot Slot;

// One channel that adds to one of a section's inputs.
typedef struct {
    size_t listed;  // which of the inputs that the slot's lists name
    Slot *source;   // NULL for the rig's inputs
    size_t channel; // of the source
} Term;

// A term as the audio thread reads it.
typedef struct {
    size_t input;
    const float *samples;
    Delay *alignment; // makes up the latency that the section's other inputs have
} Feed;

// A processor in its rig.
struct Slot {
    Section section; // first, so that a Section leads back here
    ParamGroup *group;
    size_t values_offset_bytes; // from the start of RigValues
    size_t convolver_count;
    OwnedConvolver *convolvers;
    size_t latency_frames; // its own
    Helper *helper;
    uint64_t designed_writes;
    OrderGiver *give_orders; // or NULL
    Orders committed_orders;

    bool failed; // it is not built, for a fault of its own or of a section that it needs

    // Its place in the flow.
    size_t source_count, term_count, listed_count;
    Slot **sources; // that must run before it
    Term *terms;
    size_t *key_ends;          // [param]: `listed_count` once that key was read
    bool named;                // as another section's input
    bool reaches_ports;        // with all of its outputs
    bool after_room;           // it is a room, or hears one
    size_t first_hidden_input; // a named source plays into the input bus from here on
    size_t input_latency_frames, output_latency_frames, ring_out_frames; // from the rig's inputs

    // Audio thread.
    bool bypassed;
    bool before_probed; // for rig_responses: it plays, but not to the ports
    Ramp gain;
    float *gains; // [frame]
    const float **inputs, **played;
    size_t feed_count;
    Feed *feeds;       // of the inputs that are sums or must wait
    float **sums;      // [input][frame], if there are any such
    float **outputs;   // [output][frame], of an array or a named section; else NULL
    float **last_sent; // `played`, where the outputs go to other sections instead of the ports
    Delay *alignment;  // makes up the latency that others have where its outputs go
};

// The outputs that share a gain.
typedef struct {
    Limiter limiter;
    LookAhead *look_ahead;
    float *gains; // [frame]
    bool works;   // in this period
} LimiterGroup;
enum { GROUP_DRIVERS, GROUP_SIMULATED, LIMITER_GROUPS };

struct Rig {
    ErrorList faults; // that were found while building
    RigSetup setup;
    Settings *settings;
    size_t frame_frames, input_count, output_count, latency_frames, tail_frames;
    size_t hidden_input_count; // after the others, for the players that sections name
    size_t look_ahead_frames, slot_count, created_count;
    Slot **created; // in the order they were
    bool simulated[MAX_CHANNELS];
    Slot *slots;              // in the rig's order
    Slot **order;             // in the order they run
    bool plays[MAX_CHANNELS]; // the share of the outputs
    bool computes_all;        // there is no share, or a room may listen to the others

    // Control thread.
    size_t values_bytes;
    Latest *published; // RigValues
    uint64_t committed_writes, committed_stamp;
    bool overlapping;
    double levels_db[MAX_CHANNELS];
    uint64_t late_blocks_seen, bad_samples_seen;
    double late_notice_due_s, bad_notice_due_s, limiter_notice_due_s;

    // Audio thread.
    RigValues *values;
    uint64_t processed_frames;
    float **input_bus, **output_bus, **previous_output_bus, **section_outputs;
    float *gains;                     // [frame]: the engine's
    float period_peaks[MAX_CHANNELS]; // [output]
    Ramp gain;
    LimiterGroup groups[LIMITER_GROUPS];
    Delay *look_ahead_delay;
    bool limits, limiter_bypassed;
    // For section_responses: this slot hears these in place of its inputs.
    const Slot *probed;
    const float *const *probe;
    bool values_waiting; // newer `values` are taken, but not yet due

    // Between threads.
    atomic_bool freewheeling;
    _Atomic uint64_t first_frame; // start_frame less processed_frames
    _Atomic uint64_t bad_samples;
    _Atomic float least_limiter_gain, lowered_ceiling;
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
uint64_t slot_design_writes(const Slot *slot);
// The convolvers' counts, added up. Any thread.
ConvolverStatus slot_convolver_status(const Slot *slot);

// The slot whose outputs carry this one's sound on: its array, or itself.
static inline Slot *slot_outlet(const Slot *slot) {
    return slot_of(slot->section.array ? slot->section.array : (Section *)&slot->section);
}

// The first of its outputs that goes to the rig's ports.
static inline size_t slot_first_port_output(const Slot *slot) {
    return slot->reaches_ports ? 0 : slot->section.outputs.count - slot->section.port_outputs;
}

// rig_sources.c: the lists of inputs that name sections. While building.
bool slot_find_sources(Slot *slot, Error *error);
bool slot_list_terms(Slot *slot, Error *error); // once its sources are created
bool slot_add_source(Slot *slot, Slot *source, Error *error);

// rig_flow.c: signal order, latencies and tails. While building, in this order.
bool flow_order_for_creation(Rig *rig, Error *error);
bool flow_order_for_running(Rig *rig, Error *error);
bool flow_connect(Rig *rig, Error *error); // once the buses are there

// rig_flow_report.c: adds `flow` and `warnings`.
void flow_describe(const Rig *rig, json_t *description);

// rig_limiter.c
bool rig_limiter_create(Rig *rig); // false without memory
void rig_limiter_destroy(Rig *rig);
void rig_limit_outputs(Rig *rig); // audio thread; also meters them
