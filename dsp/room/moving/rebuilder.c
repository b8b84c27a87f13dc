// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/room/moving/rebuilder.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/room/moving/piece_player.h"

#include <stdlib.h>

// What this period holds so far of the signal at one position.
typedef struct {
    size_t offset, count;
    float *samples;
} Piece;

struct Rebuilder {
    const SceneRoom *room;
    Switching switching;
    size_t period_frames, fade_frames;
    PiecePlayer *player;
    float **buffers;
    Piece pieces[PIECE_SLOTS];
    size_t slot; // of the present position; the other fades out
    Vector position_m;
    size_t faded_frames;
    uint64_t period_start_frame, next_update, next_update_frame;
};

Rebuilder *rebuilder_create(const SceneRoom *room, Switching switching, size_t period_frames) {
    Rebuilder *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->room = room;
    self->switching = switching;
    self->period_frames = period_frames;
    self->fade_frames = switching_fade_frames(switching, room->rate_hz);
    self->player = room->measured ? partition_player_create(room, period_frames)
                                  : echo_player_create(room, period_frames);
    self->buffers = allocate_channels(PIECE_SLOTS, period_frames);
    if (!self->player || !self->buffers) {
        rebuilder_destroy(self);
        return NULL;
    }
    for (size_t slot = 0; slot < PIECE_SLOTS; slot++)
        self->pieces[slot].samples = self->buffers[slot];
    return self;
}

void rebuilder_destroy(Rebuilder *rebuilder) {
    if (!rebuilder)
        return;
    if (rebuilder->player)
        rebuilder->player->destroy(rebuilder->player);
    free(rebuilder->buffers);
    free(rebuilder);
}

size_t rebuilder_estimate_bytes(const SceneRoom *room, size_t period_frames) {
    const size_t padded_taps = room->taps + 2 * period_frames + 2 * PULSE_TAPS;
    if (!room->measured)
        return 2 * room->channels * padded_taps * sizeof(float) +
               PIECE_SLOTS * scene_room_max_echoes(room) * sizeof(Echo);
    const size_t partition_floats = next_power_of_two(2 * period_frames) + 8;
    return (room->measured->inputs + 1) * room->channels * (padded_taps / period_frames) *
           partition_floats * sizeof(float);
}

static void append(Piece *piece, size_t frame, float sample) {
    if (piece->count == 0)
        piece->offset = frame;
    piece->samples[piece->count++] = sample;
}

static void play_piece(Rebuilder *self, size_t slot) {
    Piece *piece = &self->pieces[slot];
    if (piece->count)
        self->player->play(self->player, slot, piece->samples, piece->offset, piece->count);
    piece->count = 0;
}

static void update_position(Rebuilder *self, PositionAt *position_at, void *context) {
    const double rate_hz = self->room->rate_hz;
    const double frame = (double)self->next_update * rate_hz / self->switching.position_rate_hz;
    const Vector position_m =
        scene_room_snap(self->room, position_at(frame - (double)self->period_start_frame, context));
    const bool first = self->next_update == 0;
    if (first || vector_length(vector_subtract(position_m, self->position_m)) > 0) {
        self->slot = !self->slot;
        play_piece(self, self->slot);
        self->player->place(self->player, self->slot, position_m);
        self->position_m = position_m;
        self->faded_frames = first ? self->fade_frames : 0;
    }
    self->next_update_frame = switching_fade_start(self->switching, rate_hz, ++self->next_update);
}

void rebuilder_process(Rebuilder *rebuilder, const float *input, float *const *outputs,
                       PositionAt *position_at, void *context) {
    Rebuilder *self = rebuilder;
    for (size_t frame = 0; frame < self->period_frames; frame++) {
        while (self->period_start_frame + frame >= self->next_update_frame)
            update_position(self, position_at, context);
        float weight = 1;
        if (self->faded_frames < self->fade_frames) {
            weight = switching_rise((double)self->faded_frames++, self->fade_frames);
            append(&self->pieces[!self->slot], frame, (1 - weight) * input[frame]);
        }
        append(&self->pieces[self->slot], frame, weight * input[frame]);
    }
    for (size_t slot = 0; slot < PIECE_SLOTS; slot++)
        play_piece(self, slot);
    self->player->collect(self->player, outputs);
    self->period_start_frame += self->period_frames;
}
