// SPDX-License-Identifier: GPL-3.0-or-later
// Maximum-length sequences, and their deconvolution by the fast Hadamard transform. Any thread but
// the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { MLS_MIN_ORDER = 8, MLS_MAX_ORDER = 22 };

// sequence[2^order - 1], each 1 or -1.
void mls_generate(unsigned order, double *sequence);

// Turns one period of a system's answer to the sequence, in place, into its impulse response.
// False without memory.
bool mls_deconvolve(unsigned order, double *period);
