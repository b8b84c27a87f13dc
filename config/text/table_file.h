// SPDX-License-Identifier: GPL-3.0-or-later
// Tables (angles, positions, times, file names) in CSV and its relatives, with title rows,
// comments, units and decimal commas. table_titles.c lists the columns' names, and which hold text.
// What is passed over or assumed gets a notice. Any thread but the audio thread.
#pragma once

#include "config/text/table.h"
#include "dsp/base/error.h"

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
