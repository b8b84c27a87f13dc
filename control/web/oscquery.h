// SPDX-License-Identifier: GPL-3.0-or-later
// The parameter table as OSCQuery JSON. Each function gives a new reference, or NULL without
// memory. Files are named without their folders. Control thread only.
#pragma once

#include "control/param.h"

#include <jansson.h>

json_t *oscquery_root(const ParamTable *table);
json_t *oscquery_group(const ParamGroup *group);
json_t *oscquery_param(const Param *param);
json_t *oscquery_host_info(const ParamTable *table);

// Whether nodes may have an attribute of this name, such as VALUE.
bool oscquery_has_attribute(const char *name);

// Sets "/NAME/key" in the object to the parameter's VALUE.
void oscquery_add_value(json_t *values, const Param *param);

// A live write of a number, a boolean, a string, an array of them, or null to fire an action.
bool oscquery_write(Param *param, const json_t *value, Error *error);

// A JSON string of any text; where that is not UTF-8, '?' stands for each byte beyond ASCII.
json_t *oscquery_text(const char *text);
