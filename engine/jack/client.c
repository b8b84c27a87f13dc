// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/jack/client.h"

#include "dsp/base/log.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CLIENT_NAME_BYTES = 63 }; // jack_client_name_size() promises more than works

static atomic_bool messages_shown;

static void on_message(const char *text) {
    if (messages_shown)
        notice("JACK: %s", text);
}

void jack_show_messages(bool shown) {
    messages_shown = shown;
}

jack_client_t *jack_open_exactly(const char *name, const char *server, bool *name_taken,
                                 Error *error) {
    if (!name[0] || strlen(name) > MAX_CLIENT_NAME_BYTES || strchr(name, ':')) {
        error_write(error, "\"%s\" cannot name a JACK client: use 1 to %d bytes and no colon", name,
                    MAX_CLIENT_NAME_BYTES);
        return NULL;
    }
    jack_set_error_function(on_message);
    jack_set_info_function(on_message);
    jack_status_t status = 0;
    const bool named = server && server[0];
    // JackUseExactName would hide a taken name behind a general failure.
    jack_client_t *client =
        jack_client_open(name, JackNoStartServer | (named ? JackServerName : 0), &status, server);
    if (client && strcmp(jack_get_client_name(client), name) == 0)
        return client;
    if (client) {
        jack_client_close(client);
        if (name_taken)
            *name_taken = true;
        error_write(error, "a JACK client named %s is running already; stop it, or use --name",
                    name);
        return NULL;
    }
    const char *tried = named ? server : getenv("JACK_DEFAULT_SERVER");
    error_write(error,
                "no JACK server named \"%s\" is running. Start one (jackd -d alsa, or jackd -d "
                "dummy without a sound card); under PipeWire put pw-jack before the command",
                tried ? tried : "default");
    return NULL;
}
