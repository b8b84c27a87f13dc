// SPDX-License-Identifier: GPL-3.0-or-later
// A table as read.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define MAX_TABLE_COLUMNS 16

typedef struct {
    size_t rows, columns;
    // [row * columns + column], finite, in degrees, metres and seconds. 0 for text, and in a column
    // that the file lacks.
    double *numbers;
    char **texts;                    // the same for columns of text; NULL in the others
    size_t *line_numbers;            // [row], for messages
    bool present[MAX_TABLE_COLUMNS]; // [column]
    bool may_be_radians;             // the angles have no unit, and all lie within 2 pi
} Table;
