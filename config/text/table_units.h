// SPDX-License-Identifier: GPL-3.0-or-later
// The units of a table's columns: from their titles, a row of units, a remark above, or the other
// columns. Any thread but the audio thread.
#pragma once

#include "config/text/table_shape.h"

// Brings the numbers to degrees, metres and seconds. Where `converted` [row * columns + column] is
// set, the cell had its own unit.
bool table_units_apply(TableShape *shape, Table *table, const bool *converted, Error *error);

// Multiplies by the unit's scale, or says why the column cannot have that unit.
bool table_units_convert(const Unit *unit, const char *name, double *number, Error *error);
