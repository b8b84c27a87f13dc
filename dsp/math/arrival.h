// SPDX-License-Identifier: GPL-3.0-or-later
// Finding and shifting the arrival time of an impulse response. Any thread.
#pragma once

#include <stddef.h>

// The time by which a tenth of the energy has arrived; 0 for silence.
double arrival_frames(const float *response, size_t taps);

// Adds `source`, scaled and delayed by any real number of frames, to `target`. What falls outside
// is lost. A whole number of frames is exact.
void add_delayed(float *target, size_t target_taps, const float *source, size_t source_taps,
                 double delay_frames, double gain);
