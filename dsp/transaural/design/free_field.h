// SPDX-License-Identifier: GPL-3.0-or-later
// The plant of loudspeakers round a head with no room. Never on the audio thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/acoustics/sphere.h"
#include "dsp/transaural/design/quick_canceller.h"

typedef struct {
    Vector position_m; // from the listener's usual place, on the room's axes
    Vector facing;     // of a driver on a sphere, of unit length
    double gain, delay_s;
} Loudspeaker;

typedef struct {
    const Head *head;
    size_t count;
    Loudspeaker *loudspeakers;
    const Sphere *sphere; // that they are drivers on, each placed at its centre; or NULL
    double rate_hz, speed_of_sound_m_s;
    Vector listener_m; // from that place
} FreeField;

// Delay and gain are relative to the nearest loudspeaker. NULL without memory.
FilterMatrix *free_field_plant(const FreeField *field, Quaternion head_turn);
FilterMatrix *free_field_plant_at(const FreeField *field, HeadPose pose);

// For that plant: keeps the level at the ears as it is at rest, by up to 6 dB, and brings both
// channels to them together, outside the band too.
QuickAim free_field_aim(const FreeField *field, const OwnPaths *at_rest, HeadPose pose);
