// SPDX-License-Identifier: GPL-3.0-or-later
// The parameter table as OSCQuery JSON. Each function gives a new reference, or NULL without
// memory. Files are named without their folders. Control thread only.
#pragma once

#include "control/osc/request.h"

#include <jansson.h>

json_t *oscquery_root(const ParamTable *table);
json_t *oscquery_group(const ParamGroup *group);
json_t *oscquery_param(const Param *param);
// The node at "/", "/NAME" or "/NAME/key".
json_t *oscquery_find(const ParamTable *table, const char *path, Error *error);
json_t *oscquery_host_info(const ParamTable *table);

// Whether nodes may have an attribute of this name, such as VALUE.
bool oscquery_has_attribute(const char *name);

// Sets "/NAME/key" in the object to the parameter's VALUE.
void oscquery_add_value(json_t *values, const Param *param);

// Live writes of {"/NAME/key": value}: a number, a boolean, a string, an array of them, or null to
// fire an action. Adds the new values to `results`. A refused write does not hold back the others,
// one of which may be a mute; the outcome and the error are the first refusal's.
OscOutcome oscquery_write_all(const ParamTable *table, json_t *writes, json_t *results,
                              Error *error);

// Any JSON value. Minus infinity, which JSON lacks but programs send for silence, becomes "-inf".
json_t *oscquery_parse(const char *text, size_t bytes, json_error_t *problem);
// Takes over `value`, which may be NULL, and gives its text. Release with free.
char *oscquery_dump(json_t *value);

// A JSON string of any text; where that is not UTF-8, '?' stands for each byte beyond ASCII.
json_t *oscquery_text(const char *text);
