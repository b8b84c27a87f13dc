// SPDX-License-Identifier: GPL-3.0-or-later
// Plays whichever rig is current: fades in at the start and out at the end, and crossfades from one
// rig to the next once that one has heard enough input to have its full tail.
#pragma once

#include "engine/core/rig.h"

typedef struct Playout Playout;

// Control thread.
Playout *playout_create(void);
void playout_destroy(Playout *playout);
// Only while no audio thread runs: starts afresh from silence with this rig.
void playout_reset(Playout *playout, Rig *rig);
// It replaces an earlier offer that has not been heard yet.
void playout_offer(Playout *playout, Rig *rig);
// Once false, the audio thread never touches that rig again.
bool playout_uses(const Playout *playout, const Rig *rig);
bool playout_is_heard(const Playout *playout, const Rig *rig); // as the current one
// While no periods come: when they do again, the sound starts from silence.
void playout_fade_in_again(Playout *playout);
bool playout_is_at_full_level(const Playout *playout);
void playout_fade_out(Playout *playout);
bool playout_has_faded_out(const Playout *playout);
uint64_t playout_fade_out_frame(const Playout *playout); // where that began; or 0

typedef struct {
    uint64_t start_frame;
    size_t frames;
    bool freewheeling;
    const float *const *inputs; // [MAX_CHANNELS][frame]; NULL where there is no port
    float *const *outputs;      // [output_count][frame]; likewise
    size_t output_count;
} Cycle;

// Audio thread. Returns the rig that played, or NULL for silence because none suits the period.
Rig *playout_process(Playout *playout, const Cycle *cycle);
