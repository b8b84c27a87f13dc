// SPDX-License-Identifier: GPL-3.0-or-later
// Plays one signal through a line array as a virtual source that can move. All but creating and
// destroying is safe on the audio thread, and belongs to one thread.
#pragma once

#include "dsp/wavefront/driving.h"

// A move crossfades for this long, from the drivers' old delays and gains to the new.
#define WAVEFRONT_FADE_S 0.01

typedef struct Wavefront Wavefront;

// trims[drivers] are added to each driver's delay (0 or more) and multiply its gain. A driver with
// a gain of 0 costs nothing. `known` is a table for as many drivers, or NULL to solve one. NULL
// without memory.
Wavefront *wavefront_create(const LineArray *array, const ApertureTable *known,
                            const DriverFeed *trims, double rate_hz, VirtualSource source);
void wavefront_destroy(Wavefront *wavefront);

// Before it plays: gives it one more output, after the drivers'. See driving_subwoofer; drivers
// with a gain of 0 count as dead.
void wavefront_add_subwoofer(Wavefront *wavefront, double crossover_hz);

// These do not change, so any thread may ask.
size_t wavefront_centre_delay_frames(const Wavefront *wavefront);
size_t wavefront_tail_frames(const Wavefront *wavefront);
size_t wavefront_memory_bytes(const Wavefront *wavefront);
const ApertureTable *wavefront_apertures(const Wavefront *wavefront);

// Starts with the next frame, or as the fade under way ends. The newest place wins.
void wavefront_move(Wavefront *wavefront, VirtualSource source);

// Adds what input[frames] becomes to outputs[driver][frames].
void wavefront_process(Wavefront *wavefront, const float *input, float *const *outputs,
                       size_t frames);
