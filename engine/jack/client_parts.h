// SPDX-License-Identifier: GPL-3.0-or-later
// The inside of a client, for the files of this folder.
#pragma once

#include "dsp/base/limits.h"
#include "engine/jack/caller.h"
#include "engine/jack/client.h"

#include <pthread.h>
#include <stdatomic.h>

enum { FULL_NAME_BYTES = 640, MAX_OUTPUT_PORTS = 4 * MAX_CHANNELS };

// A call may outlast whoever asked for it, so its arguments and results are kept in the client.
typedef struct {
    char name[FULL_NAME_BYTES], other[FULL_NAME_BYTES];
    unsigned long flags;
    jack_port_t *port;
    int result;
} Request;

struct Client {
    Caller *caller;
    Request request;
    double patience_s;
    jack_client_t *jack;
    int name_claim;
    bool real_time;
    int audio_priority;
    ClientCallbacks callbacks; // JACK's threads may use them while `started`
    atomic_int callbacks_running;
    atomic_bool started, active, gone, unanswered, freewheeling;
    _Atomic jack_nframes_t rate_hz, period_frames;
    _Atomic uint64_t cycles, xruns, period_changes;
    _Atomic double last_cycle_s;
    _Atomic(pthread_t) audio_thread;
    _Atomic(jack_port_t *) outputs[MAX_OUTPUT_PORTS]; // of audio, with gaps
};

// Runs `function(client)` on the caller's thread. False if the server is lost, before or by that.
bool client_call(Client *client, CallerFunction *function);
// Whether a request may be filled in, and libjack be asked anything.
static inline bool client_answers(const Client *client) {
    return !client->unanswered && !client->gone;
}

// client_callbacks.c, on the caller's thread: after opening, and before activating.
void client_watch_server(Client *client);
void client_set_callbacks(Client *client);
// Returns once none of the user's callbacks runs, or ever will again.
void client_end_callbacks(Client *client);
