// SPDX-License-Identifier: GPL-3.0-or-later
// Plays pieces of a signal, each through the responses at its own position, and lets each ring on
// with those responses. A convolver whose filters change would instead move the sound that is
// already under way. All but creating and destroying is safe on the audio thread.
#pragma once

#include "dsp/room/moving/scene_room.h"

// A piece and the one that it fades into.
enum { PIECE_SLOTS = 2 };

typedef struct PiecePlayer PiecePlayer;

struct PiecePlayer {
    void (*place)(PiecePlayer *player, size_t slot, Vector position_m);
    // `count` samples that start `offset` frames into this period, and end within it.
    void (*play)(PiecePlayer *player, size_t slot, const float *samples, size_t offset,
                 size_t count);
    // Adds this period to outputs[channel][frame], and moves on to the next.
    void (*collect)(PiecePlayer *player, float *const *outputs);
    void (*destroy)(PiecePlayer *player);
};

// For a modelled room and for a measured one, which must outlast them. NULL without memory.
PiecePlayer *echo_player_create(const SceneRoom *room, size_t period_frames);
PiecePlayer *partition_player_create(const SceneRoom *room, size_t period_frames);
