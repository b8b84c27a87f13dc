// SPDX-License-Identifier: GPL-3.0-or-later
// Where an array's drivers are. Any thread but the audio thread.
#pragma once

#include "dsp/math/rotation.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    Vector position_m; // from the array's centre
    Vector direction;  // the way it faces, of unit length
    bool dead;         // must get silence
    double gain;       // its trim: negative for reversed polarity, 0 when dead
    double delay_s;    // its trim: 0 or more
} ArrayDriver;

#define MAX_BEAM_DRIVERS 256
#define ICOSAHEDRON_FACES 20
#define DODECAHEDRON_FACES 12

// Face centres, in rings of five from the top down, each ring turning left from the front. The
// icosahedron stands on a corner and the dodecahedron on a face.
Vector icosahedron_face(size_t index);
Vector dodecahedron_face(size_t index);

size_t layout_live_count(const ArrayDriver *drivers, size_t count);
// The highest order, up to MAX_BEAM_ORDER, that has no more harmonics than there are live drivers.
size_t layout_highest_order(const ArrayDriver *drivers, size_t count);
// The highest order whose harmonics the live drivers tell apart well; at least 1 for two or more.
size_t layout_sound_order(const ArrayDriver *drivers, size_t count);
