// SPDX-License-Identifier: GPL-3.0-or-later
// Where a table's header and rows are, and what separates its cells. Any thread but the audio
// thread.
#pragma once

#include "config/text/table.h"
#include "config/text/table_row.h"
#include "config/text/text_file.h"

#include <stdint.h>

#define NO_CELL SIZE_MAX

typedef struct {
    // What is asked.
    const TextFile *text;
    const char *path;
    const char *const *names;
    size_t wanted, required;
    size_t least_numbers; // in a row of a table that has no header

    char separator;
    bool semicolon_starts_comment; // at the start of a line; else it ends an empty first cell
    size_t header_line;            // from 1; 0 where no row names the columns
    Row header;
    size_t cell_of[MAX_TABLE_COLUMNS]; // [column], under a header
    size_t first_line;                 // of the rows, from 0
    size_t first_cell, run;            // without a header: the numbers that stand together
    Row row;                           // the one split last
} TableShape;

bool table_shape_find(TableShape *shape, Error *error);

// Splits a line, counted from 0, into shape->row. With `marked_label` it is no comment.
const Row *table_shape_split(TableShape *shape, size_t line, bool marked_label);
// Whether a row holds units, with dashes or a few words for the columns that have none.
bool table_row_is_units(const Row *row);
