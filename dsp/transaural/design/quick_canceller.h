// SPDX-License-Identifier: GPL-3.0-or-later
// Cancellers in a few milliseconds, for a head that moves. Never on the audio thread; one thread at
// a time for each designer.
//
// It solves each frequency by itself. Cutting such filters to length would spoil them in a room.
// But a feed of g * h[b] for loudspeaker a and -g * h[a] for loudspeaker b, with h the responses at
// the far ear, is silent there whatever g is. So it is g that is cut, which costs some evenness
// and almost no separation.
#pragma once

#include "dsp/transaural/design/canceller.h"

typedef struct QuickDesigner QuickDesigner;

typedef struct {
    OwnPaths own;             // the levels to keep, and the arrivals in this plant
    double bypass_gain[EARS]; // of each channel outside the band
    double share;             // of the canceller; the rest is plain stereo
} QuickAim;

QuickDesigner *quick_designer_create(size_t loudspeakers, size_t taps, double rate_hz); // or NULL
void quick_designer_destroy(QuickDesigner *designer);

// The spec's taps are the designer's.
FilterMatrix *quick_design(QuickDesigner *designer, const FilterMatrix *plant, const QuickAim *aim,
                           const CancellerSpec *spec, Error *error);
