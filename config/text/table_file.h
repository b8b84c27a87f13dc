// SPDX-License-Identifier: GPL-3.0-or-later
// Tables of numbers (angles, positions, scripts' times) in CSV and its relatives, with title rows,
// comments and decimal commas. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

typedef struct {
    size_t rows, columns;
    double *numbers;      // [row * columns + column], all finite
    size_t *line_numbers; // [row], for messages
} Table;

// `column_names` ends in NULL and gives the wanted order; a header row that names them may have
// another. The first `required_columns` must be there; `columns` tells how many were.
Table *table_file_read(const char *path, const char *const *column_names, size_t required_columns,
                       Error *error);
void table_destroy(Table *table);
