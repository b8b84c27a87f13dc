// SPDX-License-Identifier: GPL-3.0-or-later
// Reverberation time by Schroeder's backward integral (ISO 3382), with the noise floor found and
// removed after Lundeby. Any thread but the audio thread.
#pragma once

#include "dsp/acoustics/response.h"

// Times for 60 dB of decay; NAN where the decay does not clear the noise by 10 dB more than the
// fit needs, or without memory.
typedef struct {
    double early_s, t20_s, t30_s; // from 0 to -10 dB, from -5 to -25 dB, and from -5 to -35 dB
    double range_db;              // from the loudest moment down to the noise
} Decay;

Decay response_decay(Response response, Band band);
// T30, or else T20.
double reverberation_time_s(Decay decay);

// The energy still to come at each frame, against all of it; NAN where noise has taken over.
// levels_db[response.frames]. Returns `range_db`.
double response_decay_curve(Response response, double *levels_db);
