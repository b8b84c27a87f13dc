// SPDX-License-Identifier: GPL-3.0-or-later
// One period's data between machines, carried on two audio channels, which NetJACK2 delivers bit
// for bit and in step with the sound. Both lie 120 dB down, in case they ever reach a loudspeaker.
// Any thread, the audio thread too.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PACKET_MAX_BYTES = 3 * 1024 };

typedef struct {
    uint64_t frame; // the leader's count; 48 bits travel
    uint8_t flags;
    size_t bytes;
    uint8_t data[PACKET_MAX_BYTES];
} Packet;

// How many bytes a period of at least MIN_PERIOD_FRAMES carries.
size_t packet_room_bytes(size_t frames);

// `values` is one number per frame: gains from the leader, peaks from a follower.
void packet_encode(const Packet *packet, const float *values, float *data_channel,
                   float *value_channel, size_t frames);
// False for silence, sound, and anything damaged.
bool packet_decode(Packet *packet, float *values, const float *data_channel,
                   const float *value_channel, size_t frames);

// FNV-1a. Start from CHECKSUM_START.
uint32_t checksum_add(uint32_t checksum, const void *data, size_t bytes);
#define CHECKSUM_START 2166136261U
