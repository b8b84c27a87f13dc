// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/overlap.h"

#include "engine/core/rig_parts.h"

void rig_set_overlapping(Rig *rig, bool overlapping) {
    rig->overlapping = overlapping;
}

bool section_overlaps_previous(const Section *section) {
    return section->rig->overlapping;
}
