// SPDX-License-Identifier: GPL-3.0-or-later
// Impulse responses in a shoebox room, from loudspeakers or a sphere's drivers to microphones or a
// head. A source has a gain of 1 at 1 m on its axis. One thread at a time, never the audio thread.
//
// Every path has its exact delay and level. Those of up to ROOM_EXACT_ORDER reflections also have
// their exact directions; the rest share the filters of the nearest direction on a grid, so that
// the filtering costs the same however many paths there are.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/acoustics/microphone.h"
#include "dsp/acoustics/sphere.h"
#include "dsp/signal/filter_matrix.h"

enum { ROOM_EXACT_ORDER = 4 };

typedef struct {
    Shoebox shoebox;
    double rate_hz, speed_of_sound_m_s;
    double reach_m;       // longer paths are left out
    double low_cut_hz;    // of the reflections, which otherwise pile up near 0 Hz; 0: none
    const Sphere *sphere; // NULL if no source has drivers
    const Head *head;     // NULL if nobody listens. Must outlast the model
} RoomSetup;

typedef struct {
    Vector position_m;
    size_t driver_count; // on the setup's sphere; 0: one loudspeaker, alike in all directions
    const Vector *axes;  // [driver_count], of unit length
    size_t first_input;  // of the matrix
} RoomSource;

typedef struct {
    Vector position_m;
    Quaternion orientation;
} Listener;

// The early part is the paths of up to ROOM_EXACT_ORDER reflections, and the late part the rest.
typedef enum { ROOM_WHOLE, ROOM_EARLY, ROOM_LATE } RoomPart;

typedef struct RoomModel RoomModel;

size_t room_model_taps(const RoomSetup *setup);
size_t room_model_early_taps(const RoomSetup *setup);

// For sources of up to `max_drivers`. NULL without memory.
RoomModel *room_model_create(const RoomSetup *setup, size_t max_drivers);
void room_model_destroy(RoomModel *model);

// These overwrite the source's paths to `output`, and for the right ear to the one after, which
// must have room_model_taps, or room_model_early_taps for that part.
void room_model_to_microphone(RoomModel *model, const RoomSource *source,
                              const Microphone *microphone, FilterMatrix *responses, size_t output);
void room_model_to_listener(RoomModel *model, const RoomSource *source, const Listener *listener,
                            RoomPart part, FilterMatrix *responses, size_t output);
