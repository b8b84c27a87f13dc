// SPDX-License-Identifier: GPL-3.0-or-later
// Delays that fall between samples, by a windowed sinc. Nothing here allocates: any thread.
#pragma once

#include <stddef.h>

typedef struct {
    double half_width_frames;
    double kaiser_beta; // 0 for a Hann window
} SincWindow;

// The weight of a sample this far from the wanted time, within the window's half width.
double windowed_sinc(SincWindow window, double offset_frames);

// A table for many pulses: true to -70 dB up to 0.42 of the rate, and exact on whole samples.
enum { PULSE_TAPS = 32, PULSE_LEAD = PULSE_TAPS / 2 - 1, PULSE_PHASES = 256 };

typedef struct {
    // Row p is a pulse at PULSE_LEAD + p / PULSE_PHASES.
    float taps[PULSE_PHASES + 1][PULSE_TAPS];
} PulseTable;

void pulse_table_fill(PulseTable *table);

// Adds a pulse centred on PULSE_LEAD + at_frames, to the PULSE_TAPS samples from floor(at_frames).
void pulse_add(const PulseTable *table, float *samples, double at_frames, float gain);
