// SPDX-License-Identifier: GPL-3.0-or-later
// The sound with which cables and rigs are checked. Any thread but the audio thread.
#pragma once

#include <stddef.h>

#define NOISE_BURST_CREST_DB 14.0 // the most that its peaks stand over its level

// Pink noise from 400 to 5000 Hz, which a small driver takes safely and an ear places easily, faded
// at both ends. Release with free; NULL without memory.
float *noise_burst_create(size_t frames, double rate_hz, double rms_level_db);
