// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/fuma_use.h"

#include "engine/core/rig_parts.h"

#include <string.h>

FumaUse rig_fuma_use(const Rig *rig) {
    for (size_t i = 0; i < rig->slot_count; i++) {
        if (strcmp(rig->slots[i].section.type->name, "ambisonics") != 0)
            continue;
        const Param *scale = param_group_find(rig->slots[i].group, "normalisation");
        return strcmp(scale->spec->choices[(size_t)scale->number], "n3d") == 0 ? FUMA_TO_N3D
                                                                               : FUMA_TO_SN3D;
    }
    return FUMA_KEPT;
}
