// SPDX-License-Identifier: GPL-3.0-or-later
// While a reloaded rig warms up, the one that it replaces is still heard, with its own gains and
// filters. A source that both share must not start meanwhile. Control thread only.
#pragma once

#include "engine/core/section.h"

void rig_set_overlapping(Rig *rig, bool overlapping);
bool section_overlaps_previous(const Section *section);
