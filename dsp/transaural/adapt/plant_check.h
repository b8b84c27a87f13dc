// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a wiring fault from a change of room, by comparing the levels of an identified plant with
// those of the plant that was expected. Never on the audio thread.
#pragma once

#include "dsp/transaural/design/canceller.h"

typedef enum {
    PLANT_PLAUSIBLE,
    PLANT_MIRRORED,           // each loudspeaker is louder at the wrong ear
    PLANT_INVERTED,           // the two microphones have opposite polarity
    PLANT_LOUDSPEAKER_SILENT, // one ear's own is far weaker than the other's
    PLANT_MUFFLED,            // so much duller that to flatten it would be loud at the real ear
} PlantFault;

// False without memory.
bool plant_check(const FilterMatrix *plant, const FilterMatrix *expected, const OwnPaths *own,
                 Band band, PlantFault *fault);
