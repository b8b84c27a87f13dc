// SPDX-License-Identifier: GPL-3.0-or-later
// What a beam's filters[driver] radiate, as JSON. Control thread.
#pragma once

#include "dsp/beam/design.h"

#include <jansson.h>

// For the console: answers {"frequency": Hz} with the level in every direction. A new reference.
json_t *beam_view(const Radiation *radiation, const Filter *filters, Vector axis,
                  const json_t *query, Error *error);

// For `check`: adds the directivity and the loudest null by octave, and with a tolerance above 0
// what such drivers leave of them on average.
void beam_describe_pattern(const Radiation *radiation, const Filter *filters,
                           const BeamDesign *design, double tolerance_db, json_t *description);
