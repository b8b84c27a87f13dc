// SPDX-License-Identifier: GPL-3.0-or-later
// One stay on a JACK server, from opening the client to closing it: the callbacks and the ports.
// Control thread only.
#pragma once

#include "engine/live/load_meter.h"
#include "engine/live/midi_ports.h"
#include "engine/live/playout.h"
#include "engine/live/recorder.h"
#include "engine/sections/nodes/link.h"

typedef struct LiveClient LiveClient;

// What outlasts a client.
typedef struct {
    Playout *playout;
    Patchbay *patchbay;
    MidiPorts *midi;
    LoadMeter load;
} LiveAudio;

typedef struct {
    bool lost; // the server has gone, or has thrown us out
    bool freewheeling;
    double rate_hz;
    size_t period_frames;
    int audio_priority; // what the server wants; 0 if it is not real-time
    uint64_t cycles, xruns;
} LiveClientStatus;

// `name_taken` is as for jack_open_exactly.
LiveClient *live_client_open(const char *client_name, const char *server_name, LiveAudio *audio,
                             bool *name_taken, Error *error);
void live_client_close(LiveClient *live_client);

jack_client_t *live_client_handle(const LiveClient *live_client);
LiveClientStatus live_client_status(const LiveClient *live_client);
bool live_client_is_active(const LiveClient *live_client);
bool live_client_has_real_time_priority(const LiveClient *live_client);

// Gives the rig its ports, connections and latency. `link` may be NULL.
bool live_client_attach(LiveClient *live_client, const Settings *settings, const Rig *rig,
                        NodeLink *link, Error *error);
// Starts the audio thread. `recorder` may be NULL.
bool live_client_activate(LiveClient *live_client, Recorder *recorder, NodeLink *link,
                          Error *error);
// Many times a second: keeps the connections.
void live_client_tend(LiveClient *live_client);
