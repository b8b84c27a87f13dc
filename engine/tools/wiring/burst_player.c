// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/wiring/burst_player.h"

#include "dsp/base/limits.h"
#include "dsp/signal/ramp.h"
#include "engine/tools/wiring/burst.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NO_OUTPUT = MAX_CHANNELS, CUT_FRAMES = 512, SETTLING_PERIODS = 2 };

struct BurstPlayer {
    jack_client_t *client;
    _Atomic(jack_port_t *) ports[MAX_CHANNELS];
    float *burst;
    size_t burst_frames;
    atomic_size_t output; // set by the main thread, and put back to NO_OUTPUT by the audio thread
    atomic_bool cut_short, server_lost;

    // The audio thread's. The pause is as long as the burst, and half of it comes first, which
    // lets a new connection take effect.
    size_t position;
    Ramp gain;
};

static int process(jack_nframes_t frames, void *context) {
    BurstPlayer *player = context;
    const size_t output = player->output;
    for (size_t i = 0; i < MAX_CHANNELS; i++) {
        jack_port_t *port = player->ports[i];
        if (port)
            memset(jack_port_get_buffer(port, frames), 0, frames * sizeof(float));
    }
    if (output == NO_OUTPUT)
        return 0;
    float *samples = jack_port_get_buffer(player->ports[output], frames);
    const size_t half = player->burst_frames / 2, settling = SETTLING_PERIODS * (size_t)frames;
    const size_t start = half > settling ? half : settling, end = start + player->burst_frames;
    ramp_aim(&player->gain, player->cut_short ? 0 : 1, CUT_FRAMES);
    for (size_t frame = 0; frame < frames; frame++, player->position++) {
        const float gain = (float)ramp_next(&player->gain);
        if (player->position >= start && player->position < end)
            samples[frame] = gain * player->burst[player->position - start];
    }
    if (player->position >= end + half || player->gain.value == 0) {
        player->position = 0;
        player->output = NO_OUTPUT;
    }
    return 0;
}

static void on_shutdown(void *context) {
    ((BurstPlayer *)context)->server_lost = true;
}

static bool start(BurstPlayer *player, double seconds, double level_db, Error *error) {
    const double rate_hz = jack_get_sample_rate(player->client);
    player->output = NO_OUTPUT;
    player->gain = ramp_resting_at(1);
    player->burst_frames = (size_t)(seconds * rate_hz);
    if (!(player->burst = burst_create(player->burst_frames, rate_hz, level_db)))
        return error_no_memory(error);
    jack_on_shutdown(player->client, on_shutdown, player);
    jack_set_process_callback(player->client, process, player);
    return jack_activate(player->client) == 0 ||
           error_set(error, "JACK will not start the client; look at the server's messages");
}

BurstPlayer *burst_player_create(jack_client_t *client, double seconds, double level_db,
                                 Error *error) {
    BurstPlayer *player = calloc(1, sizeof *player);
    if (!player) {
        jack_client_close(client);
        error_no_memory(error);
        return NULL;
    }
    player->client = client;
    if (start(player, seconds, level_db, error))
        return player;
    burst_player_destroy(player);
    return NULL;
}

void burst_player_destroy(BurstPlayer *player) {
    if (!player)
        return;
    jack_client_close(player->client);
    free(player->burst);
    free(player);
}

bool burst_player_connect(BurstPlayer *player, size_t output, const char *peer, Error *error) {
    char name[32];
    snprintf(name, sizeof name, "out_%zu", output + 1);
    if (!player->ports[output])
        player->ports[output] =
            jack_port_register(player->client, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
    if (!player->ports[output])
        return error_set(error, "JACK has no room for the port %s; raise jackd's --port-max", name);
    const int failure = jack_connect(player->client, jack_port_name(player->ports[output]), peer);
    return failure == 0 || failure == EEXIST ||
           error_set(error, "output %zu cannot be connected to %s; jack_lsp lists the ports",
                     output + 1, peer);
}

void burst_player_play(BurstPlayer *player, size_t output) {
    player->output = output;
}

void burst_player_cut_short(BurstPlayer *player) {
    player->cut_short = true;
}

bool burst_player_busy(const BurstPlayer *player) {
    return player->output != NO_OUTPUT && !player->server_lost;
}

bool burst_player_server_lost(const BurstPlayer *player) {
    return player->server_lost;
}
