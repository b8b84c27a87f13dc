// SPDX-License-Identifier: GPL-3.0-or-later
// A beam's pattern for the console. Control thread.
#pragma once

#include "dsp/beam/radiation.h"

#include <jansson.h>

// Answers {"frequency": Hz} for filters[driver] with the level in every direction. A new reference.
json_t *beam_view(const Radiation *radiation, const Filter *filters, Vector axis,
                  const json_t *query, Error *error);
