// One stay on a JACK server, from opening the client to closing it: the callbacks and the ports.
// Control thread only.
#pragma once

#include "engine/live/load_meter.h"
#include "engine/live/midi_ports.h"
#include "engine/live/playout.h"
#include "engine/live/recorder.h"
#include "engine/nodes/link.h"

typedef struct Session Session;

// What outlasts a session.
typedef struct {
    Playout *playout;
    Patchbay *patchbay;
    MidiPorts *midi;
    LoadMeter load;
} Studio;

typedef struct {
    bool lost; // the server has gone, or has thrown us out
    bool freewheeling;
    double rate_hz;
    size_t period_frames;
    int audio_priority; // what the server wants; 0 if it is not real-time
    uint64_t cycles, xruns;
} SessionStatus;

// `name_taken` is as for jack_open_exactly.
Session *session_open(const char *client_name, const char *server_name, Studio *studio,
                      bool *name_taken, Error *error);
void session_close(Session *session);

jack_client_t *session_client(const Session *session);
SessionStatus session_status(const Session *session);
bool session_is_active(const Session *session);
bool session_has_real_time_priority(const Session *session);

// Gives the rig its ports, connections and latency. `link` may be NULL.
bool session_attach(Session *session, const Settings *settings, const Rig *rig, NodeLink *link,
                    Error *error);
// Starts the audio thread. `recorder` may be NULL.
bool session_activate(Session *session, Recorder *recorder, NodeLink *link, Error *error);
// Many times a second: keeps the connections.
void session_tend(Session *session);
