// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/section_types.h"

#include "registry.h"

#include <string.h>

#define DECLARE(name) extern const SectionType name##_section;
EACH_SECTION(DECLARE)
#define ADDRESS(name) &name##_section,
const SectionType *const section_types[] = {EACH_SECTION(ADDRESS) NULL};

const ParamSpec gain_spec = {"gain_db", PARAM_NUMBER, PARAM_LIVE, "dB",
                             -120,      40,           "0",        .help = "Gain"};
const ParamSpec mute_spec = {"mute", PARAM_SWITCH, PARAM_LIVE, .initial = "off",
                             .help = "Silences it"};
const ParamSpec turn_spec = {
    "turn",
    PARAM_NUMBERS,
    PARAM_LIVE,
    .initial = "1 0 0 0",
    .transient = true,
    .help = "A tracker's rotation, on top of its own direction: the quaternion w x y z"};

const SectionType *section_type_find(const char *name) {
    for (const SectionType *const *type = section_types; *type; type++)
        if (strcasecmp((*type)->name, name) == 0)
            return *type;
    return NULL;
}

size_t section_type_param_count(const SectionType *type) {
    return type->param_count + (type->process ? 2 : 0) + type->steerable;
}

const ParamSpec *section_type_param(const SectionType *type, size_t index) {
    if (index < type->param_count)
        return &type->params[index];
    if (type->process && index < type->param_count + 2)
        return index == type->param_count ? &gain_spec : &mute_spec;
    return &turn_spec;
}

Quaternion turn_of(const Param *turn) {
    if (!turn || turn->count != 4)
        return QUATERNION_IDENTITY;
    const double *parts = turn->numbers;
    return quaternion_normalise((Quaternion){parts[0], parts[1], parts[2], parts[3]});
}

Quaternion section_turn(const Section *section) {
    const SectionType *type = section->type;
    return turn_of(type->steerable ? &section->params[section_type_param_count(type) - 1] : NULL);
}
