// SPDX-License-Identifier: GPL-3.0-or-later
// What a take shows before any fit: the silent drivers, the polarities, and roughly where the
// microphone is. Any thread but the audio thread.
#pragma once

#include "dsp/calibration/direct_sound.h"

// The sphere as it sounds, and the microphone's place.
typedef struct {
    Sphere sphere;
    Vector direction;
    double nearness; // as sphere_modes_near has it
} Placement;

// Marks `dead` the drivers that are far quieter than the rest.
void mark_silent_drivers(const DirectSound *sound, const Sphere *sphere, Calibration *array);
// Sets `reversed` against the loudest driver.
void guess_polarities(const DirectSound *sound, const Sphere *sphere, Calibration *array);
// The direction and the radius, from half to twice that of `sphere`, that explain the phases best.
Placement search_placement(const DirectSound *sound, const Sphere *sphere,
                           const Calibration *array);
