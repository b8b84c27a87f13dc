// SPDX-License-Identifier: GPL-3.0-or-later
// Extracts moving sources from a many-channel recording (Kimura et al.): e_i = sum over m of
// w(m) sum over j of h_ij(m) * v_j, where h is the delayed pseudo-inverse of the room's responses.
// Never on the audio thread.
#pragma once

#include "dsp/room/moving/scene_room.h"
#include "dsp/room/moving/switching.h"
#include "dsp/room/moving/track.h"
#include "dsp/signal/sound.h"

typedef struct {
    const SceneRoom *room;
    Switching switching;
    size_t source_count; // at most the room's channels
    Track *const *tracks;
    double delay_s;        // how far the inverse may look ahead; taken off the result again
    double regularisation; // above 0, relative to the responses' mean power
    void (*progress)(void *context, double share_done); // or NULL
    void *progress_context;
} Extraction;

// An upper bound on the memory that it would take.
size_t extraction_bytes(const Extraction *extraction, size_t frames);

// One channel for each source, as long as the recording and in time with the tracks. The recording
// has the room's rate and channels. NULL without memory.
Sound *extract_sources(const Extraction *extraction, const Sound *recording);
