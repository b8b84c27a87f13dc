// SPDX-License-Identifier: GPL-3.0-or-later
// Making, parsing and copying the value of a Param, whatever its access. Control thread only.
#pragma once

#include "control/param.h"

// With the declared initial value. Clear it afterwards, also on failure.
bool param_init(Param *param, const ParamSpec *spec, ParamGroup *group, Error *error);
void param_clear(Param *param);

// These check type and range, and change nothing on failure.
bool param_assign_text(Param *param, const char *text, Error *error);
bool param_assign_numbers(Param *param, const double *numbers, size_t count, Error *error);

// Copies the number, numbers and text; false without memory, and then nothing changes.
bool param_copy_value(Param *to, const Param *from);

// "from 0 to 20 dB"; empty when unbounded.
void param_describe_range(const ParamSpec *spec, char *text, size_t text_bytes);
