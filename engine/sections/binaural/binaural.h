// SPDX-License-Identifier: GPL-3.0-or-later
// What others may ask of a [binaural]. Control thread.
#pragma once

#include "engine/core/section.h"

// From each channel of the source to each ear, at the present keys and before gain_db. NULL without
// memory.
FilterMatrix *binaural_filters(const Section *section);
