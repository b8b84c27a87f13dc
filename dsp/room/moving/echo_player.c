// SPDX-License-Identifier: GPL-3.0-or-later
// A modelled response is a few hundred echoes, so each piece is simply added into the future once
// for each of them.
#include "dsp/base/memory.h"
#include "dsp/math/fft.h"
#include "dsp/math/units.h"
#include "dsp/room/moving/piece_player.h"

#include <stdlib.h>
#include <string.h>

enum { STRIDE = 2 * HALF_LANES };

typedef struct {
    PiecePlayer player;
    const SceneRoom *room;
    size_t period_frames;
    Echo *echoes[PIECE_SLOTS];
    size_t echo_counts[PIECE_SLOTS];
    // [DELAY_STEPS + 1][spill_frames]: the piece at each fraction of a frame, then as it came.
    float **delayed;

    // [channel][ring_frames + spill_frames]. What runs over the ring's end lands in the spill, so
    // that adding never has to wrap.
    float **future;
    size_t ring_frames, spill_frames, now;
} EchoPlayer;

static size_t whole_strides(size_t count) {
    return (count + STRIDE - 1) / STRIDE * STRIDE;
}

// Runs on to the end of the last stride.
static void add_scaled(float *sum, const float *samples, float gain, size_t count) {
    for (size_t i = 0; i < count; i += STRIDE) {
        for (size_t at = i; at < i + STRIDE; at += HALF_LANES) {
            HalfLanes total, added;
            memcpy(&total, sum + at, sizeof total);
            memcpy(&added, samples + at, sizeof added);
            total += gain * added;
            memcpy(sum + at, &total, sizeof total);
        }
    }
}

static void place(PiecePlayer *player, size_t slot, Vector position_m) {
    EchoPlayer *self = (EchoPlayer *)player;
    self->echo_counts[slot] = scene_room_echoes(self->room, position_m, self->echoes[slot]);
}

// Fills `delayed`, with zeros to the end of the last stride, and returns the length.
static size_t delay_by_fractions(EchoPlayer *self, const float *samples, size_t count) {
    const bool whole = self->room->model.whole_delays;
    const size_t length = whole ? count : count + PULSE_TAPS - 1;
    float *piece = self->delayed[whole ? 0 : DELAY_STEPS];
    memcpy(piece, samples, count * sizeof *piece);
    memset(piece + count, 0, (whole_strides(count) - count) * sizeof *piece);
    for (size_t step = 0; !whole && step < DELAY_STEPS; step++) {
        const float *pulse = scene_room_pulse(self->room, step);
        memset(self->delayed[step], 0, (whole_strides(count) + PULSE_TAPS) * sizeof *piece);
        for (size_t tap = 0; tap < PULSE_TAPS; tap++)
            add_scaled(self->delayed[step] + tap, piece, pulse[tap], count);
    }
    return length;
}

static void play(PiecePlayer *player, size_t slot, const float *samples, size_t offset,
                 size_t count) {
    EchoPlayer *self = (EchoPlayer *)player;
    const size_t length = delay_by_fractions(self, samples, count);
    for (size_t i = 0; i < self->echo_counts[slot]; i++) {
        const Echo echo = self->echoes[slot][i];
        const size_t at = (self->now + offset + echo.first_frame) & (self->ring_frames - 1);
        add_scaled(self->future[echo.channel] + at, self->delayed[echo.step], echo.gain, length);
    }
}

static void collect(PiecePlayer *player, float *const *outputs) {
    EchoPlayer *self = (EchoPlayer *)player;
    for (size_t channel = 0; channel < self->room->channels; channel++) {
        float *ring = self->future[channel], *spill = ring + self->ring_frames;
        for (size_t frame = 0; frame < self->period_frames; frame++) {
            const size_t at = (self->now + frame) & (self->ring_frames - 1);
            outputs[channel][frame] += ring[at];
            ring[at] = 0;
            if (at < self->spill_frames) {
                outputs[channel][frame] += spill[at];
                spill[at] = 0;
            }
        }
    }
    self->now = (self->now + self->period_frames) & (self->ring_frames - 1);
}

static void destroy(PiecePlayer *player) {
    EchoPlayer *self = (EchoPlayer *)player;
    for (size_t slot = 0; slot < PIECE_SLOTS; slot++)
        free(self->echoes[slot]);
    free(self->delayed);
    free(self->future);
    free(self);
}

PiecePlayer *echo_player_create(const SceneRoom *room, size_t period_frames) {
    EchoPlayer *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->room = room;
    self->period_frames = period_frames;
    self->spill_frames = whole_strides(period_frames) + PULSE_TAPS;
    self->ring_frames = next_power_of_two(room->taps + self->spill_frames);
    const size_t future_frames = self->ring_frames + self->spill_frames;
    self->player = (PiecePlayer){place, play, collect, destroy};
    self->future = allocate_channels(room->channels, future_frames);
    self->delayed = allocate_channels(DELAY_STEPS + 1, self->spill_frames);
    for (size_t slot = 0; slot < PIECE_SLOTS; slot++)
        self->echoes[slot] = allocate_aligned(scene_room_max_echoes(room), sizeof(Echo));
    if (!self->future || !self->delayed || !self->echoes[0] || !self->echoes[1]) {
        destroy(&self->player);
        return NULL;
    }
    return &self->player;
}
