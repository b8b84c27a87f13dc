// SPDX-License-Identifier: GPL-3.0-or-later
// The registered kinds of section, and the parameters that all of a kind share. Any thread.
#pragma once

#include "engine/core/section.h"

extern const SectionType *const section_types[]; // ends in NULL

const SectionType *section_type_find(const char *name); // or NULL

// A type's own parameters, then gain_db and mute if it plays, then turn if it is steerable.
size_t section_type_param_count(const SectionType *type);
const ParamSpec *section_type_param(const SectionType *type, size_t index);

extern const ParamSpec gain_spec, mute_spec, turn_spec;

// The value of a `turn` parameter.
Quaternion turn_of(const Param *turn);
