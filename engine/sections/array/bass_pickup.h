// SPDX-License-Identifier: GPL-3.0-or-later
// The bass that a listener in front of an array hears, worked out from the drivers' signals. It
// feeds the subwoofer for sections that have no axis. Create and destroy off the audio thread.
#pragma once

#include "engine/sections/array/geometry.h"

typedef struct BassPickup BassPickup;

// Exact at 0 Hz and at the crossover, for a subwoofer at the array's centre. NULL without memory.
BassPickup *bass_pickup_create(const ArrayGeometry *geometry, Vector listener_m,
                               double crossover_hz, double rate_hz);
void bass_pickup_destroy(BassPickup *pickup);

// Adds to bass[frame]. The treble in it is large and wrong: a fourth-order low-pass must follow.
void bass_pickup_process(BassPickup *pickup, float *const *drivers, float *bass, size_t frames);
