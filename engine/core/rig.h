// SPDX-License-Identifier: GPL-3.0-or-later
// The signal path of a rig at one rate and period: sources, processors, sum, limiter. The same
// object plays under JACK and offline.
#pragma once

#include "engine/core/section.h"
#include "engine/core/settings.h"

typedef struct {
    double rate_hz;
    size_t period_frames;
    bool live;                // helper threads run; else their work is done inline, repeatably
    int audio_priority;       // 0: not real-time
    const ChannelList *share; // the outputs to compute; NULL for all
    bool limited_elsewhere;   // by all machines together; the rig's own limiter stays out
    bool without_sources;     // another machine runs the players
    bool may_delay;           // nothing depends on time, so latency may be traded for speed
    Rig *previous;            // the rig it is to replace, for the time of rig_create; or NULL
} RigSetup;

// Any thread but the audio thread, which must have `settings` to itself. They must outlast the rig.
Rig *rig_create(Settings *settings, const RigSetup *setup, Error *error);
void rig_destroy(Rig *rig);
// Control thread, once the rig is certain to play: it takes the live writes, and goes on from
// `previous`, which may be NULL.
void rig_take_over(Rig *rig, const Rig *previous);

// Any thread.
const RigSetup *rig_setup(const Rig *rig);
size_t rig_input_count(const Rig *rig);
size_t rig_output_count(const Rig *rig);
size_t rig_latency_frames(const Rig *rig); // the buffering delay, and the limiter's look-ahead
size_t rig_tail_frames(const Rig *rig);
void rig_set_freewheeling(Rig *rig, bool freewheeling); // the audio thread may then wait
// From the next period on no output passes this either, even with the limiter off.
void rig_lower_ceiling(Rig *rig, double ceiling_db);
// Whether it carries only what a [room] simulates. Such outputs never turn the others down.
bool rig_output_is_simulated(const Rig *rig, size_t output);

size_t rig_section_count(const Rig *rig); // processors only
Section *rig_section(const Rig *rig, size_t index);
Section *rig_find_section(const Rig *rig, const char *name); // or NULL

// Control thread: what `check --json` prints. A new reference.
json_t *rig_describe(const Rig *rig);

// Control thread. Hands the parameters written since the last commit to the audio thread, all for
// the same period, and to the designers. They apply from `due_frame`; 0 is at once.
void rig_commit(Rig *rig, uint64_t due_frame);
// Control thread, 50 times a second: updates the readings and gives notices.
void rig_poll(Rig *rig);
#define RIG_POLL_INTERVAL_S 0.02

// Audio thread. One period, from inputs[rig input][frame], where NULL is silence. Returns
// [rig output][frame], all finite, until the next call.
const float *const *rig_process(Rig *rig, uint64_t start_frame, const float *const *inputs);
// Audio thread: that period's inputs, with the players added.
const float *const *rig_mixed_inputs(const Rig *rig);
// Audio thread: for the meter, from a limiter that works outside the rig.
void rig_show_limiter_gain(Rig *rig, float gain);

// What a section may ask of its rig.

// In `create`: the inputs that a key with `takes_sections` lists, or the rig's first
// `default_count` where it lists none. An index from MAX_CHANNELS on stands for other sections.
ChannelList section_inputs(const Section *section, const Param *key, size_t default_count);
// Sets the section's inputs from such a key, which must list exactly one.
bool section_take_one_input(Section *section, const Param *key, Error *error);

// In `create`: the same section of the rig that this one replaces, which may still be playing and
// whose helper thread is not held; or NULL.
Section *section_previous(const Section *section);

// The section that a PARAM_TEXT key names, which must be of this type. Control thread.
Section *section_named_by(const Section *section, const Param *key, const SectionType *type,
                          Error *error);

// Where the section keeps what must outlast the program: NAME + suffix in the rig's state folder,
// which may not exist yet. Release with free. Control or helper thread.
char *section_state_path(const Section *section, const char *suffix);
const char *section_state_folder(const Section *section);

// Whether this machine plays the section's output, counted from 0: see `run --outputs`.
bool section_plays_output(const Section *section, size_t output);
// False where its outputs go only to other sections.
bool section_reaches_ports(const Section *section);
// Audio thread: true while the rig's linear responses are being taken.
bool rig_limiters_bypassed(const Rig *rig);
// Audio thread: the peak above which the rig's limiter steps in; infinite while it is off.
float rig_ceiling(const Rig *rig);

typedef struct {
    size_t replaceable_taps; // 0: the filters never change
    double fade_s;           // 0: 10 ms
    bool inner;              // its outputs are not the section's outputs
    bool without_latency;    // also under a fixed `frame`: for one that follows another
    bool consumes_taps;      // the section has no more use for the taps: see ConvolverSetup
} ConvolverNeeds;

// In `create` or `complete`. The rig owns the convolver: it sets its frame, threads and priority,
// reports late blocks, and delays sections without one to match. Run it with convolver_process.
Convolver *section_add_convolver(Section *section, const FilterMatrix *filters,
                                 ConvolverNeeds needs, Error *error);
// In `design` or `work`.
bool section_replace_filters(Section *section, Convolver *convolver, const FilterMatrix *filters,
                             Error *error);
