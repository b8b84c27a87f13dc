// SPDX-License-Identifier: GPL-3.0-or-later
// Tables (angles, positions, times, file names) in CSV and its relatives, with title rows,
// comments, units and decimal commas. table_titles.c lists the columns' names, and which hold text.
// What is passed over or assumed gets a notice. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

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

// `column_names` ends in NULL and gives the wanted order; a header row that names them may have
// another. The first `required_columns` must be there; `columns` tells how many were.
Table *table_file_read(const char *path, const char *const *column_names, size_t required_columns,
                       Error *error);

// Names the columns of a file that has no header, from its numbers as they stand. `names` is
// [plain->columns], and NULL passes one over.
typedef bool TableGuess(const Table *plain, const char *path, const char **names, Error *error);

// Any of the columns, in any combination: `columns` counts all the names, and `present` tells which
// the file has. Without a `guess`, it must have a header.
Table *table_file_read_any(const char *path, const char *const *column_names, TableGuess *guess,
                           Error *error);

void table_destroy(Table *table);

// Whether a column counts the rows, from 0 or 1.
bool table_column_counts_rows(const Table *table, size_t column);
