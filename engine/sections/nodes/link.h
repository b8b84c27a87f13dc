// SPDX-License-Identifier: GPL-3.0-or-later
// The audio thread's side of a rig on several machines. Each period the leader sends its frame
// count, the inputs, some bytes of control and the limiter's gains; each follower returns its
// peaks. All outputs wait `link_periods`, so that one gain, found from all peaks, serves them all.
#pragma once

#include "dsp/base/ring.h"
#include "engine/jack/patchbay.h"
#include "engine/sections/nodes/nodes.h"

#include <stdatomic.h>

typedef struct NodeLink NodeLink;

// What the audio thread and the relay share.
typedef struct {
    NodeRole role;
    double rate_hz;
    size_t period_frames, follower_count;
    Ring *control;              // bytes: from the leader's relay, to a follower's
    _Atomic uint64_t frame;     // the leader's count
    atomic_bool needs_state;    // this follower does; at the leader, some follower does
    _Atomic uint32_t joined;    // a bit for each follower that plays; at a follower, 1 or 0
    atomic_bool peaks_too_late; // at the leader
} LinkState;

// Control thread. Destroy it after the client is closed.
NodeLink *link_create(NodeRole role, Client *client, const Settings *settings, const Rig *rig,
                      Error *error);
void link_destroy(NodeLink *link);
// input_names[rig input] are our own input ports.
void link_wish(const NodeLink *link, Patchbay *patchbay, const char *const *input_names);
size_t link_latency_frames(const NodeLink *link);
LinkState *link_state(NodeLink *link);

// Audio thread, before the rig: returns the leader's frame count.
uint64_t link_begin_period(NodeLink *link, jack_nframes_t frames, uint64_t own_frame);
// Audio thread, after it: delays and limits outputs[rig output][frame]. `rig` is NULL if none
// played.
void link_end_period(NodeLink *link, Rig *rig, float *const *outputs, jack_nframes_t frames);
