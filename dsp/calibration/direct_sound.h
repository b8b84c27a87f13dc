// SPDX-License-Identifier: GPL-3.0-or-later
// The direct sound of each driver in a take, as spectra. Each frequency keeps only a few cycles of
// the response, since behind the sphere the treble of an echo is louder than the driver's own. Any
// thread but the audio thread.
#pragma once

#include "dsp/acoustics/sphere.h"
#include "dsp/base/error.h"
#include "dsp/calibration/calibration.h"
#include "dsp/signal/sound.h"

#define MAX_TONES 60

// A value at each of a DirectSound's frequencies.
typedef struct {
    double complex at[MAX_TONES];
} Tones;

typedef struct {
    size_t tones;
    double frequencies_hz[MAX_TONES]; // rising
    double noise_power[MAX_TONES];    // in each value; 0 if the take is too short to tell
    // The energy from 1 to 4 kHz that follows within 4 ms, against the direct sound's.
    double echo_db;
    size_t count;
    Tones drivers[]; // with the rig's trims; their level and delay in common mean nothing
} DirectSound;

// take->samples[driver]. `array` has the trims, and which drivers to pass over as dead. Release
// with free.
DirectSound *direct_sound_create(const Sound *take, const Calibration *array, const Sphere *sphere,
                                 Error *error);
