// SPDX-License-Identifier: GPL-3.0-or-later
// The responses g(m, n) of Kimura et al.: from any position of a source to each microphone. They
// are modelled in a plane room, or measured. Once made it never changes, so any thread may read it.
#pragma once

#include "dsp/acoustics/microphone.h"
#include "dsp/math/fractional_delay.h"
#include "dsp/signal/filter_matrix.h"

#include <stdint.h>

enum { DELAY_STEPS = 16, SCENE_MAX_ORDER = 30 };

typedef struct {
    Shoebox shoebox; // of at most SCENE_MAX_ORDER, with no floor or ceiling
    double speed_of_sound_m_s;
    bool whole_delays; // rounded to samples as in the paper; else to 1 / DELAY_STEPS of one
    size_t microphone_count;
    Microphone *microphones;
} PlaneRoom;

typedef struct {
    double rate_hz;
    size_t channels, taps;

    FilterMatrix *measured; // [position][channel]; NULL for a model
    Vector *measured_at_m;  // [position]

    PlaneRoom model;
    PulseTable pulses;
} SceneRoom;

// One path of the model. A fractional one is a pulse of the table, and is never delayed by less
// than PULSE_LEAD, so that it needs no input from the future.
typedef struct {
    uint32_t channel;
    uint32_t first_frame; // of the pulse
    uint32_t step;        // the fraction of a frame, in DELAY_STEPS
    float gain;
} Echo;

// Not on the audio thread. These copy their arguments, and return NULL without memory.
SceneRoom *scene_room_from_model(const PlaneRoom *model, double rate_hz);
SceneRoom *scene_room_from_measurements(const FilterMatrix *responses, const Vector *positions_m);
void scene_room_destroy(SceneRoom *room);

// The position whose responses stand for this one: the nearest that was measured, or in the room.
Vector scene_room_snap(const SceneRoom *room, Vector position_m);
size_t scene_room_nearest_measurement(const SceneRoom *room, Vector position_m);

// For a model. Fills at most scene_room_max_echoes, and returns how many.
size_t scene_room_max_echoes(const SceneRoom *room);
size_t scene_room_echoes(const SceneRoom *room, Vector position_m, Echo *echoes);
// The pulse of a fractional echo: [PULSE_TAPS].
const float *scene_room_pulse(const SceneRoom *room, size_t step);

// Fills response[room->taps].
void scene_room_response(const SceneRoom *room, Vector position_m, size_t channel, float *response);
