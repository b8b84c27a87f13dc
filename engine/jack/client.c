// SPDX-License-Identifier: GPL-3.0-or-later
// Opening, activating and closing a client, and how its server is doing.
#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "engine/jack/client_parts.h"
#include "engine/jack/name_claim.h"
#include "engine/jack/notifications.h"

#include <errno.h>
#include <jack/thread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#pragma weak jack_get_version_string // JACK1 lacks it

#define PATIENCE_S 5.0
#define CLOSING_PATIENCE_S 3.0
#define STALLED_CLOSING_PATIENCE_S 0.3
#define STALLED_AFTER_S 1.0 // and two periods
#define NO_ANSWER                                                                                  \
    "the JACK server does not answer: it has stalled, or its sound card has been unplugged; "      \
    "restart it"

enum { MAX_CLIENT_NAME_BYTES = 63 }; // jack_client_name_size() promises more than works
enum { MOST_REOPENINGS = 5 };
enum { OPENED, NO_SERVER, NOT_LET_IN, NAME_TAKEN };

static atomic_bool messages_shown;

static void on_message(const char *text) {
    notifications_on_message(text);
    if (!messages_shown)
        return;
    int cancel_state; // JACK's audio thread speaks too, and must not be cancelled in the log
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    notice("JACK: %s", text);
    pthread_setcancelstate(cancel_state, NULL);
}

void client_show_messages(bool shown) {
    messages_shown = shown;
}

bool client_call(Client *client, CallerFunction *function) {
    if (!client_answers(client))
        return false;
    client->unanswered = !caller_call(client->caller, function, client->patience_s);
    return !client->unanswered;
}

static void call_close(void *context) {
    const Client *client = context;
    if (!client->jack)
        return;
    jack_deactivate(client->jack);
    notifications_end();
    jack_client_close(client->jack);
}

static void open_once(Client *client, jack_status_t *status) {
    const Request *request = &client->request;
    // JackUseExactName would hide a taken name behind a general failure.
    const jack_options_t options = JackNoStartServer | (request->other[0] ? JackServerName : 0);
    notifications_expect_thread();
    client->jack = jack_client_open(request->name, options, status, request->other);
    notifications_expect_no_more();
}

// JACK2's libjack creates the server's database even where it finds no server. Done while a server
// ends and removes those files, that damages them for every program. Other libjacks have no socket
// to look for.
static bool server_is_surely_absent(const char *server) {
    const char *version = jack_get_version_string ? jack_get_version_string() : NULL;
    if (!version || strncmp(version, "1.9.", 4) != 0 || getenv("JACK_PROMISCUOUS_SERVER"))
        return false;
    const char *name = server[0] ? server : getenv("JACK_DEFAULT_SERVER");
    name = name ? name : "default";
    char path[512];
    snprintf(path, sizeof path, "/dev/shm/jack_%s_%d_0", name, (int)getuid());
    return !strpbrk(name, "/\\") && access(path, F_OK) != 0 && errno == ENOENT;
}

static void call_open(void *context) {
    Client *client = context;
    Request *request = &client->request;
    request->result = NO_SERVER;
    if (server_is_surely_absent(request->other))
        return;
    jack_set_error_function(on_message);
    jack_set_info_function(on_message);
    jack_status_t status = 0;
    open_once(client, &status);
    for (int i = 0; i < MOST_REOPENINGS && client->jack && notifications_were_missed(client->jack);
         i++) {
        call_close(client);
        open_once(client, &status);
    }
    jack_client_t *jack = client->jack;
    if (!jack) {
        request->result = status & JackServerFailed ? NO_SERVER : NOT_LET_IN;
        return;
    }
    client_watch_server(client);
    request->result = name_claim(jack, request->name, &client->name_claim) ? OPENED : NAME_TAKEN;
    client->rate_hz = jack_get_sample_rate(jack);
    client->period_frames = jack_get_buffer_size(jack);
    client->real_time = jack_is_realtime(jack);
    const int priority = jack_client_real_time_priority(jack);
    client->audio_priority = priority > 0 ? priority : 0;
}

static void release(void *context) {
    Client *client = context;
    if (client->name_claim >= 0)
        close(client->name_claim);
    free(client);
}

static bool open_exactly(Client *client, const char *name, const char *server,
                         ClientRefusal *refusal, Error *error) {
    Request *request = &client->request;
    snprintf(request->name, sizeof request->name, "%s", name);
    snprintf(request->other, sizeof request->other, "%s", server ? server : "");
    if (!client_call(client, call_open)) {
        notifications_interrupt(); // an opening that has failed may be waiting for that thread
        return error_set(error, NO_ANSWER);
    }
    if (request->result == NOT_LET_IN)
        return error_set(error,
                         "the JACK server takes no clients: it is starting or ending, has no "
                         "room, or its sound card has been unplugged; see its log");
    if (request->result == NAME_TAKEN) {
        *refusal = REFUSAL_NAME_TAKEN;
        return error_set(error, "a JACK client named %s is running already; stop it, or use --name",
                         name);
    }
    if (request->result == OPENED)
        return true;
    *refusal = REFUSAL_NO_SERVER;
    const char *tried = request->other[0] ? request->other : getenv("JACK_DEFAULT_SERVER");
    return error_set(
        error,
        "no JACK server named \"%s\" is running. Start one (jackd -d alsa, or jackd -d "
        "dummy without a sound card); under PipeWire put pw-jack before the command",
        tried ? tried : "default");
}

Client *client_open(const char *name, const char *server, ClientRefusal *refusal, Error *error) {
    ClientRefusal unused;
    refusal = refusal ? refusal : &unused;
    *refusal = REFUSAL_OTHER;
    if (!name[0] || strlen(name) > MAX_CLIENT_NAME_BYTES || strchr(name, ':'))
        return error_null(error, "\"%s\" cannot name a JACK client: use 1 to %d bytes and no colon",
                          name, MAX_CLIENT_NAME_BYTES);
    if (caller_any_left_behind())
        return error_null(error, NO_ANSWER);
    Client *client = calloc(1, sizeof *client);
    if (!client)
        return error_null(error, "out of memory");
    client->patience_s = PATIENCE_S;
    client->name_claim = -1;
    client->caller = caller_create(client, call_close, release, error);
    if (!client->caller) {
        free(client);
        return NULL;
    }
    if (open_exactly(client, name, server, refusal, error))
        return client;
    client_close(client);
    return NULL;
}

static void call_activate(void *context) {
    Client *client = context;
    client_set_callbacks(client);
    client->request.result = jack_activate(client->jack);
}

bool client_activate(Client *client, ClientCallbacks callbacks, Error *error) {
    client->callbacks = callbacks;
    client->started = true;
    const bool active = client_call(client, call_activate) && client->request.result == 0;
    client->last_cycle_s = clock_now_s();
    client->active = active;
    return client_check(client, error) &&
           (active ||
            error_set(error, "JACK refuses to activate the client; see the server's log"));
}

void client_close(Client *client) {
    if (!client)
        return;
    const bool hopeless = client_status(client).stalled && !client->gone;
    caller_finish(client->caller, hopeless ? STALLED_CLOSING_PATIENCE_S : CLOSING_PATIENCE_S);
    client_end_callbacks(client);
    caller_destroy(client->caller);
}

static bool is_still_for(const Client *client, double seconds) {
    return client->active && clock_now_s() - client->last_cycle_s >
                                 seconds + 2.0 * client->period_frames / client->rate_hz;
}

ClientStatus client_status(const Client *client) {
    return (ClientStatus){.active = client->active,
                          .freewheeling = client->freewheeling,
                          .lost = !client_answers(client),
                          .stalled = is_still_for(client, STALLED_AFTER_S),
                          .real_time = client->real_time,
                          .rate_hz = client->rate_hz,
                          .period_frames = client->period_frames,
                          .audio_priority = client->audio_priority,
                          .cycles = client->cycles,
                          .xruns = client->xruns,
                          .period_changes = client->period_changes};
}

bool client_has_real_time_priority(const Client *client) {
    int policy = SCHED_OTHER;
    struct sched_param priority = {0};
    return client->cycles > 0 &&
           pthread_getschedparam(client->audio_thread, &policy, &priority) == 0 &&
           priority.sched_priority > 0;
}

void client_set_patience(Client *client, double patience_s) {
    client->patience_s = patience_s;
}

bool client_check(const Client *client, Error *error) {
    if (client->gone)
        return error_set(error, "the JACK server has shut down");
    if (client->unanswered)
        return error_set(error, NO_ANSWER);
    const double patience_s = interruption_requested() ? STALLED_AFTER_S : client->patience_s;
    if (is_still_for(client, patience_s))
        usleep(100000); // it may have been this process that was stopped
    return !is_still_for(client, patience_s) || error_set(error, SERVER_STALLED "; restart it");
}

bool client_wait_for_cycles(const Client *client, uint64_t cycles, Error *error) {
    for (const uint64_t end = client->cycles + cycles; client->cycles < end; usleep(4000))
        if (!client_check(client, error))
            return false;
    return true;
}
