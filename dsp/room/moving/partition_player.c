// SPDX-License-Identifier: GPL-3.0-or-later
// Measured responses are dense, so they are cut into partitions of one period, and each piece's
// spectrum is multiplied into the spectra of the periods to come (overlap-add).
#include "dsp/base/memory.h"
#include "dsp/math/fft.h"
#include "dsp/math/units.h"
#include "dsp/room/moving/piece_player.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    PiecePlayer player;
    const SceneRoom *room;
    size_t period_frames, partitions;
    size_t measurements[PIECE_SLOTS];
    FloatFft *fft;
    BinGroup *responses; // [measurement][channel][partition]
    BinGroup *future;    // [channel][partition], a ring that starts at `now`
    size_t now;
    BinGroup *piece;
    float **overlap; // [channel][period_frames]
} PartitionPlayer;

static BinGroup *partition_of(const PartitionPlayer *self, BinGroup *spectra, size_t path,
                              size_t partition) {
    return spectra + (path * self->partitions + partition) * self->fft->groups;
}

static void place(PiecePlayer *player, size_t slot, Vector position_m) {
    PartitionPlayer *self = (PartitionPlayer *)player;
    self->measurements[slot] = scene_room_nearest_measurement(self->room, position_m);
}

static void play(PiecePlayer *player, size_t slot, const float *samples, size_t offset,
                 size_t count) {
    PartitionPlayer *self = (PartitionPlayer *)player;
    FloatFft *fft = self->fft;
    memset(fft->time, 0, offset * sizeof(float));
    memcpy(fft->time + offset, samples, count * sizeof(float));
    float_fft_forward(fft, fft->time, offset + count, self->piece);
    for (size_t channel = 0; channel < self->room->channels; channel++) {
        const size_t path = self->measurements[slot] * self->room->channels + channel;
        for (size_t i = 0; i < self->partitions; i++)
            spectrum_add_product(
                partition_of(self, self->future, channel, (self->now + i) % self->partitions),
                self->piece, partition_of(self, self->responses, path, i), fft->groups);
    }
}

static void collect(PiecePlayer *player, float *const *outputs) {
    PartitionPlayer *self = (PartitionPlayer *)player;
    for (size_t channel = 0; channel < self->room->channels; channel++) {
        BinGroup *due = partition_of(self, self->future, channel, self->now);
        const float *samples = float_fft_inverse(self->fft, due);
        spectrum_clear(due, self->fft->groups);
        for (size_t frame = 0; frame < self->period_frames; frame++) {
            outputs[channel][frame] += samples[frame] + self->overlap[channel][frame];
            self->overlap[channel][frame] = samples[self->period_frames + frame];
        }
    }
    self->now = (self->now + 1) % self->partitions;
}

static void destroy(PiecePlayer *player) {
    PartitionPlayer *self = (PartitionPlayer *)player;
    float_fft_destroy(self->fft);
    free(self->responses);
    free(self->future);
    free(self->piece);
    free(self->overlap);
    free(self);
}

static bool load_responses(PartitionPlayer *self) {
    const FilterMatrix *measured = self->room->measured;
    const size_t paths = measured->inputs * measured->outputs, period = self->period_frames;
    self->responses = float_fft_allocate(self->fft, paths * self->partitions);
    for (size_t path = 0; self->responses && path < paths; path++) {
        const Filter *filter = &measured->paths[path];
        for (size_t start = 0; start < filter->taps; start += period)
            float_fft_forward(self->fft, filter->samples + start,
                              min_size(period, filter->taps - start),
                              partition_of(self, self->responses, path, start / period));
    }
    return self->responses != NULL;
}

PiecePlayer *partition_player_create(const SceneRoom *room, size_t period_frames) {
    PartitionPlayer *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->player = (PiecePlayer){place, play, collect, destroy};
    self->room = room;
    self->period_frames = period_frames;
    self->partitions = (room->taps + period_frames - 1) / period_frames;
    self->overlap = allocate_channels(room->channels, period_frames);
    self->fft = float_fft_create(2 * period_frames);
    if (self->fft) {
        self->future = float_fft_allocate(self->fft, room->channels * self->partitions);
        self->piece = float_fft_allocate(self->fft, 1);
    }
    if (!self->fft || !self->overlap || !self->future || !self->piece || !load_responses(self)) {
        destroy(&self->player);
        return NULL;
    }
    return &self->player;
}
