// SPDX-License-Identifier: GPL-3.0-or-later
// The state of a [focus] section. Control thread.
#pragma once

#include "dsp/wavefront/wavefront.h"
#include "engine/core/section.h"

typedef struct {
    const Section *array;
    LineArray line;
    Wavefront *wavefront; // the audio thread's
} Focus;

// Where its source is now, after a tracker's turn.
VirtualSource focus_source(const Section *section);
