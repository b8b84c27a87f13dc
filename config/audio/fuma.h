// SPDX-License-Identifier: GPL-3.0-or-later
// From Furse-Malham B-format, as in .amb files, to ACN order. Any thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define MAX_FUMA_CHANNELS 16

typedef enum { FUMA_KEPT, FUMA_TO_SN3D, FUMA_TO_N3D } FumaUse;

typedef struct {
    size_t inputs, outputs;           // a mixed order is filled up with silent channels
    size_t output[MAX_FUMA_CHANNELS]; // [input]
    float gain[MAX_FUMA_CHANNELS];    // [input]
} FumaMap;

// False where no B-format has that many channels.
bool fuma_map_init(FumaMap *map, size_t channels, FumaUse use);

// In place: `samples` starts with the frames as read, and has room for the converted ones.
void fuma_map_apply(const FumaMap *map, float *samples, size_t frames);
