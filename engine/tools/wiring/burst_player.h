// SPDX-License-Identifier: GPL-3.0-or-later
// A JACK client that plays one burst at a time on one of its ports. Main thread.
#pragma once

#include "dsp/base/error.h"

#include <jack/jack.h>

typedef struct BurstPlayer BurstPlayer;

// Takes over the client, also on failure.
BurstPlayer *burst_player_create(jack_client_t *client, double seconds, double level_db,
                                 Error *error);
void burst_player_destroy(BurstPlayer *player);

// Makes the port out_N for an output, counted from 0, if need be, and connects it to a peer.
bool burst_player_connect(BurstPlayer *player, size_t output, const char *peer, Error *error);

// Starts a burst, and the pause after it, on an output that is connected.
void burst_player_play(BurstPlayer *player, size_t output);
// Fades the burst out and skips the pause.
void burst_player_cut_short(BurstPlayer *player);
bool burst_player_busy(const BurstPlayer *player);
bool burst_player_server_lost(const BurstPlayer *player);
