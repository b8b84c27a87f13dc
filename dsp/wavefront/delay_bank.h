// SPDX-License-Identifier: GPL-3.0-or-later
// One signal at every delay. The constant-delay filters for all fractions of a sample run side by
// side in vector lanes, each into its own delay line. Drivers that need the same fraction share a
// filter, and no filter ever changes, so a moving source leaves no transient in one.
// All but creating and destroying is safe on the audio thread.
#pragma once

#include <stddef.h>

#define DELAY_BANK_FRACTIONS 32
#define DELAY_BANK_MAX_FRAMES 128
// What the filters add to every delay, and how long the slowest takes to fall by 140 dB.
#define DELAY_BANK_LATENCY_FRAMES 5
#define DELAY_BANK_RING_OUT_FRAMES 320

typedef struct DelayBank DelayBank;

typedef struct {
    size_t lane, whole_frames;
} DelayTap;

DelayBank *delay_bank_create(double longest_delay_frames); // NULL without memory
void delay_bank_destroy(DelayBank *bank);
size_t delay_bank_memory_bytes(const DelayBank *bank);

// The nearest tap to a delay from 0 to the longest.
DelayTap delay_bank_tap(const DelayBank *bank, double delay_frames);

// Takes up to DELAY_BANK_MAX_FRAMES more frames.
void delay_bank_write(DelayBank *bank, const float *samples, size_t frames);
// As many frames as were last written, delayed. Valid until the next write.
const float *delay_bank_read(const DelayBank *bank, DelayTap tap);
