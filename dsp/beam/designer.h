// SPDX-License-Identifier: GPL-3.0-or-later
// Designs one beam's filters again and again as it turns, keeping what does not depend on its
// direction. The result depends on nothing but the design. Never on the audio thread; one thread at
// a time for each object.
#pragma once

#include "dsp/beam/design.h"

typedef struct BeamDesigner BeamDesigner;

// The radiation must outlast it. NULL without memory.
BeamDesigner *beam_designer_create(const Radiation *radiation, FilterSpan span);
void beam_designer_destroy(BeamDesigner *designer);

// One input to every driver, within the boost limit at every frequency. The caller destroys it.
FilterMatrix *beam_designer_run(BeamDesigner *designer, const BeamDesign *design, Error *error);
