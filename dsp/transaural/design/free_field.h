// SPDX-License-Identifier: GPL-3.0-or-later
// The plant of loudspeakers round a head with no room. Never on the audio thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/acoustics/sphere.h"

typedef struct {
    Vector position_m; // from the head's centre, on the room's axes
    Vector facing;     // of a driver on a sphere, of unit length
    double gain, delay_s;
} Loudspeaker;

typedef struct {
    const Head *head;
    size_t count;
    Loudspeaker *loudspeakers;
    const Sphere *sphere; // that they are drivers on, each placed at its centre; or NULL
    double rate_hz, speed_of_sound_m_s;
} FreeField;

// Delay and gain are relative to the nearest loudspeaker. NULL without memory.
FilterMatrix *free_field_plant(const FreeField *field, Quaternion head_turn);
