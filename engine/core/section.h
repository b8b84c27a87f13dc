// SPDX-License-Identifier: GPL-3.0-or-later
// The interface behind every kind of section in a rig. A file engine/**/NAME_section.c defines
// `const SectionType NAME_section`, and the build registers it. engine/core/rig.h has what a
// section may ask of its rig.
//
// A section is a processor, which is rebuilt with the rig when the rate, the period or the file
// changes; or a service (engine/core/service.h), which lives on the control thread and outlasts
// that.
#pragma once

#include "control/param.h"
#include "dsp/convolver/convolver.h"
#include "dsp/math/rotation.h"

#include <jansson.h>

typedef struct Rig Rig;
typedef struct SectionType SectionType;
typedef struct ServiceType ServiceType;

// Sections are created and run in signal order, but arrays are created first.
typedef enum {
    KIND_SOURCE = -1, // adds to the rig's inputs, which its `outputs` name
    KIND_PROCESSOR, // reads inputs and adds to outputs; or to the array that its `array` key names
    KIND_ARRAY,     // the last stage of all that plays through it
    KIND_ROOM,      // simulates what is heard, and may read the rig's outputs
} SectionKind;

typedef struct Section Section;
struct Section {
    // Given. `params` is for the control thread only, once the rig is built.
    const SectionType *type;
    Rig *rig;
    const char *name;
    Param *params;  // indexed like the type's declaration
    Section *array; // that it plays through, and whose drivers its outputs are; or NULL
    double rate_hz, speed_of_sound_m_s;
    size_t period_frames;
    bool live; // false in render, check and the like

    // Set by `create`.
    void *state;
    ChannelList inputs; // from section_inputs
    // Where each goes if it reaches the rig's ports. One that another section names does so only
    // with an `outputs` key, but for its last `port_outputs`, which no section can name.
    ChannelList outputs;
    size_t port_outputs;
    bool reads_outputs; // KIND_ROOM: `inputs` names outputs of the rig
    // How long it rings on after its input; a convolver sets this. An array's counts from the
    // inputs of the sections that play through it, and is at least theirs.
    size_t tail_frames;
    size_t
        look_ahead_frames;  // of an array: its outputs are this much later, which counts as latency
    bool needs_all_outputs; // of an array: every machine computes all its drivers
    // Another section whose live writes call for a design too, or NULL. The control thread's.
    const Section *follows;
    size_t delay_frames; // the filters' own modelling delay, for `check`
    size_t memory_bytes; // large buffers besides convolvers, for `check`
};

// A scalar parameter as the audio thread sees it.
typedef struct {
    double number;
    uint32_t writes;
} LiveValue;

typedef struct {
    size_t frames;              // always the section's period
    uint64_t start_frame;       // counts on through reloads
    const float *const *inputs; // [section input][frame], finite
    // [section output][frame], zeroed. An array's hold the sum of the outputs of the sections that
    // play through it, as late as its own convolver's.
    float *const *outputs;
    const LiveValue *values; // indexed like the type's declaration; steps, so fade them
    Quaternion turn;         // of a steerable section
    // [frame]: gain_db and mute, faded. The rig applies it to `outputs`; a section that feeds
    // another directly applies it to that itself.
    const float *gain;
    const float *output_gain; // [frame]: the engine's gain_db and mute, which are still to come
    // [section output][frame]: what left the rig there in the previous period, after the limiter.
    // For a type that `hears_outputs`.
    const float *const *played;
} Block;

// Parameters as they were at one moment, for the helper thread.
typedef struct {
    const Param *params; // indexed like the type's declaration
    Quaternion turn;
} Snapshot;

struct SectionType {
    const char *name;
    const char *help;
    const ParamSpec *params; // a type with `process` gets gain_db and mute besides
    size_t param_count;
    bool unnamed;       // at most one, written [osc]
    bool implicit;      // unnamed, and there even when the rig leaves it out
    bool steerable;     // gets `turn`, which trackers write
    bool hears_outputs; // gets Block.played
    SectionKind kind;
    const ServiceType *service; // for a service, in place of all that follows

    // Every hook but `create` is optional. These three run on the thread that builds the rig, and
    // change nothing that the rig that is playing can hear.
    // `create` starts from the parameters' present values, with no fade. `destroy` also follows a
    // failed `create` that has set `state`.
    bool (*create)(Section *section, Error *error);
    void (*destroy)(Section *section);
    // After every section's `create`: for one that others have joined.
    bool (*complete)(Section *section, Error *error);

    // Control thread.
    // Once the rig is certain to play: goes on from the same section of the previous rig, which may
    // have another rate and may still be playing.
    void (*take_over)(Section *section, Section *previous);
    // After a live write. False refuses it.
    bool (*on_write)(Section *section, Param *param, Error *error);
    // Before a design is asked for. False spares the helper thread the wake-up.
    bool (*needs_design)(Section *section);
    // 50 times a second: reports readings and gives notices.
    void (*poll)(Section *section);
    // Adds to the section's object in `check --json`.
    void (*describe)(const Section *section, json_t *description);
    // Answers the console within a few milliseconds. A new reference.
    json_t *(*view)(Section *section, const json_t *query, Error *error);

    // Audio thread: no allocation, lock, log or wait.
    void (*process)(Section *section, const Block *block);

    // The section's own helper thread, so never both at once; offline, inline between periods.
    // `design` follows live writes other than gain_db and mute; the newest snapshot wins. A failure
    // is reported and the old filters play on.
    bool (*design)(Section *section, const Snapshot *snapshot, Error *error);
    // Every 5 ms or so; offline, after each period. For disks and adaptation.
    void (*work)(Section *section);
};

// The present `turn` of a steerable section. Control thread.
Quaternion section_turn(const Section *section);
