// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/tracking.h"

#include "engine/core/rig_parts.h"

#include <string.h>

bool shift_check(const Param *shift, Error *error) {
    return shift->count == 3 || error_set(error, "it takes three numbers: x, y and z");
}

Vector shifted_place_m(const Param *x_y_z, const Param *shift) {
    const double *by = shift->numbers;
    return (Vector){x_y_z[0].number + by[0], x_y_z[1].number + by[1], x_y_z[2].number + by[2]};
}

static bool lists(const char *list, const char *name) {
    const char *const separators = ", \t";
    for (size_t length; *list; list += length + strspn(list + length, separators)) {
        length = strcspn(list, separators);
        if (length == strlen(name) && strncasecmp(list, name, length) == 0)
            return true;
    }
    return false;
}

bool section_is_tracked(const Section *section) {
    const ParamTable *table = &section->rig->settings->table;
    for (size_t i = 0; i < table->count; i++) {
        const Param *steers = param_group_find(table->groups[i], "steers");
        if (steers && lists(steers->text, section->name))
            return true;
    }
    return false;
}
