// SPDX-License-Identifier: GPL-3.0-or-later
// A live run's stay on one JACK server: its ports, and what it does in each period.
// The server worker only, but for the status.
#pragma once

#include "control/audio_taps.h"
#include "engine/live/audio_ports.h"
#include "engine/live/input_monitor.h"
#include "engine/live/load_meter.h"
#include "engine/live/pace.h"
#include "engine/live/playout.h"
#include "engine/live/recorder.h"
#include "engine/sections/nodes/link.h"

typedef struct LiveClient LiveClient;

// What outlasts a client.
typedef struct {
    Playout *playout;
    Patchbay *patchbay;
    MidiPorts *midi;
    AudioTaps *taps;
    InputMonitor *monitor;
    atomic_bool inputs_connected, outputs_connected; // any of them, when last tended
    LoadMeter load;
    Pace pace;
    uint64_t own_frame; // audio thread: the frames played so far, on whichever server
    // Any thread: where the next period starts, as rig_commit's `due_frame` counts.
    _Atomic uint64_t next_frame;
} LiveAudio;

// `refusal` is as for client_open.
LiveClient *live_client_open(const char *client_name, const char *server_name, LiveAudio *audio,
                             ClientRefusal *refusal, Error *error);
void live_client_close(LiveClient *self);

Client *live_client_jack(const LiveClient *self);
ClientStatus live_client_status(const LiveClient *self);

// As audio_ports_reserve.
bool live_client_reserve(LiveClient *self, const PortPlan *plan, Error *error);
// Gives the rig its ports, connections and latency. `link` may be NULL.
bool live_client_attach(LiveClient *self, const PortPlan *plan, NodeLink *link, Error *error);
// Starts the audio thread. `recorder` may be NULL.
bool live_client_activate(LiveClient *self, Recorder *recorder, NodeLink *link, Error *error);
// Many times a second: keeps the connections.
void live_client_tend(LiveClient *self);
