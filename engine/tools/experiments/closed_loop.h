// SPDX-License-Identifier: GPL-3.0-or-later
// A canceller and two loudspeakers in a simulated room, one frame at a time, so that the filters
// may change with every frame. Direct convolution: for short responses. Never on the audio thread.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/transaural/adapt/history.h"

typedef struct {
    History programme[EARS], feeds[EARS];
} ClosedLoop;

// False without memory; release it even then.
bool closed_loop_init(ClosedLoop *loop, size_t filter_taps, size_t plant_taps);
void closed_loop_release(ClosedLoop *loop);

// Both matrices are 2 x 2, and each of their paths has the taps given above, or none.
void closed_loop_play(ClosedLoop *loop, const FilterMatrix *filters, const FilterMatrix *plant,
                      const float programme[EARS], float feeds[EARS], float ears[EARS]);
