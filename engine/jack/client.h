// SPDX-License-Identifier: GPL-3.0-or-later
// The JACK client of every command. Each call that talks to the server is made here; elsewhere
// libjack is only asked about a port that is in hand. No call waits without a bound: a server that
// does not answer in time counts as lost. One thread at a time, unless stated.
#pragma once

#include "dsp/base/error.h"

#include <jack/jack.h>

typedef struct Client Client;

// Each may be NULL. None is called once client_close has returned.
typedef struct {
    void *context;
    void (*process)(void *context, jack_nframes_t frames); // in ROLE_AUDIO, denormals flushed
    // JACK's notification thread.
    void (*on_latency)(void *context, jack_latency_callback_mode_t mode);
    void (*on_new_port)(void *context, const char *name); // NULL if it has gone again
    void (*on_connection)(void *context);
} ClientCallbacks;

typedef struct {
    bool active, freewheeling;
    bool lost;      // the server has gone, has thrown us out, or has left a call unanswered
    bool stalled;   // active, but no period has come for a second
    bool real_time; // the server is
    double rate_hz;
    size_t period_frames;
    int audio_priority; // what the server wants; 0 if it is not real-time
    uint64_t cycles, xruns, period_changes;
} ClientStatus;

typedef enum { REFUSAL_OTHER, REFUSAL_NO_SERVER, REFUSAL_NAME_TAKEN } ClientRefusal;

// Under exactly this name. Never starts a server. A NULL or empty `server` is the default one.
// `refusal`, unless NULL, is set if it fails.
Client *client_open(const char *name, const char *server, ClientRefusal *refusal, Error *error);
// Once. Starts the audio thread.
bool client_activate(Client *client, ClientCallbacks callbacks, Error *error);
void client_close(Client *client);

// Any thread, the audio thread too.
ClientStatus client_status(const Client *client);
bool client_has_real_time_priority(const Client *client);

// How long a call may take, or the periods stay away: 5 s at first, and little once Ctrl-C is
// pressed.
void client_set_patience(Client *client, double patience_s);
// False, with the cause, if the server is lost or has been stalled beyond that patience.
bool client_check(const Client *client, Error *error);
bool client_wait_for_cycles(const Client *client, uint64_t cycles, Error *error);

// Our own ports, by their short names. `type` and `flags` are JACK's. NULL or false if refused.
jack_port_t *client_add_port(Client *client, const char *name, const char *type,
                             unsigned long flags);
void client_remove_port(Client *client, jack_port_t *port);
bool client_rename_port(Client *client, jack_port_t *port, const char *name);
jack_port_t *client_find_own_port(Client *client, const char *name);
bool client_owns_port(Client *client, const jack_port_t *port);
void client_recompute_latencies(Client *client);

// Anyone's ports, by their full names. A list may be NULL, ends in NULL, and is released with
// jack_free. A NULL `type` is any.
jack_port_t *client_find_port(Client *client, const char *name);
const char **client_list_ports(Client *client, const char *type, unsigned long flags);
const char **client_list_peers(Client *client, const jack_port_t *port);

typedef enum { CONNECTION_REFUSED, CONNECTION_MADE, CONNECTION_EXISTED } ConnectionResult;

// One of our ports with another, whichever way the signal goes.
ConnectionResult client_connect(Client *client, const jack_port_t *own, const char *other);
void client_disconnect(Client *client, const jack_port_t *own, const char *other);

// Whether libjack's own messages are shown; they are not at first.
void client_show_messages(bool shown);

#define SERVER_STALLED                                                                             \
    "the JACK server has stopped: it has stalled, or its sound card has been unplugged"

#define REAL_TIME_CURE                                                                             \
    "join the group audio and log in again, with \"@audio - rtprio 95\" and \"@audio - memlock "   \
    "unlimited\" in /etc/security/limits.d/audio.conf"
