// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/nodes/packet.h"

#include "dsp/math/units.h"

#include <string.h>

// A sample holds a word of 24 bits exactly.
#define WORD_MASK 0xffffffU
#define WORD_SCALE 0x1p-44F
#define VALUE_SCALE 0x1p-20F

enum { CHECKSUM, FRAME_LOW, FRAME_HIGH, FLAGS_AND_BYTES, HEADER_WORDS };

uint32_t checksum_add(uint32_t checksum, const void *data, size_t bytes) {
    for (size_t i = 0; i < bytes; i++)
        checksum = (checksum ^ ((const uint8_t *)data)[i]) * 16777619U;
    return checksum;
}

size_t packet_room_bytes(size_t frames) {
    return min_size(3 * (frames - HEADER_WORDS), PACKET_MAX_BYTES);
}

static float sample_of(uint64_t word) {
    return (float)(word & WORD_MASK) * WORD_SCALE;
}

static uint32_t word_of(float sample) {
    return sample > 0 && sample <= WORD_MASK * WORD_SCALE ? (uint32_t)(sample / WORD_SCALE) : 0;
}

// Never zero, so that silence is no packet.
static uint32_t checksum_of(const float *data_channel, const float *value_channel, size_t frames) {
    uint32_t checksum =
        checksum_add(CHECKSUM_START, data_channel + 1, (frames - 1) * sizeof(float));
    checksum = checksum_add(checksum, value_channel, frames * sizeof(float));
    return checksum % WORD_MASK + 1;
}

void packet_encode(const Packet *packet, const float *values, float *data_channel,
                   float *value_channel, size_t frames) {
    memset(data_channel, 0, frames * sizeof(float));
    data_channel[FRAME_LOW] = sample_of(packet->frame);
    data_channel[FRAME_HIGH] = sample_of(packet->frame >> 24);
    data_channel[FLAGS_AND_BYTES] = sample_of((uint64_t)packet->flags << 16 | packet->bytes);
    for (size_t i = 0; i < packet->bytes; i++)
        data_channel[HEADER_WORDS + i / 3] += sample_of((uint64_t)packet->data[i] << 8 * (i % 3));
    for (size_t i = 0; i < frames; i++)
        value_channel[i] = values[i] * VALUE_SCALE;
    data_channel[CHECKSUM] = sample_of(checksum_of(data_channel, value_channel, frames));
}

bool packet_decode(Packet *packet, float *values, const float *data_channel,
                   const float *value_channel, size_t frames) {
    if (word_of(data_channel[CHECKSUM]) != checksum_of(data_channel, value_channel, frames))
        return false;
    packet->frame =
        (uint64_t)word_of(data_channel[FRAME_HIGH]) << 24 | word_of(data_channel[FRAME_LOW]);
    packet->flags = (uint8_t)(word_of(data_channel[FLAGS_AND_BYTES]) >> 16);
    packet->bytes = word_of(data_channel[FLAGS_AND_BYTES]) & 0xffff;
    if (packet->bytes > packet_room_bytes(frames))
        return false;
    for (size_t i = 0; i < packet->bytes; i++)
        packet->data[i] = (uint8_t)(word_of(data_channel[HEADER_WORDS + i / 3]) >> 8 * (i % 3));
    for (size_t i = 0; i < frames; i++) {
        values[i] = value_channel[i] / VALUE_SCALE;
        if (!(values[i] >= 0 && isfinite(values[i]))) // one in 2^24 passes the checksum by chance
            return false;
    }
    return true;
}
