// SPDX-License-Identifier: GPL-3.0-or-later
// One line of a table, split into cells. Any thread but the audio thread.
#pragma once

#include "config/text/table_titles.h"
#include "config/text/words.h"

#define MAX_TABLE_CELLS 64
#define MAX_CELL_BYTES 96

typedef struct {
    char text[MAX_CELL_BYTES]; // trimmed and unquoted; cut short where it is longer
    const char *start, *end;   // all of it, in the line
    NumberForm form;
    double number;
    const Unit *unit; // that follows the number; or NULL
} Cell;

typedef struct {
    size_t count;             // without empty cells at the end
    size_t written;           // with them
    size_t numbers;           // how many cells hold one
    size_t first_number, run; // where the first number is, and how many stand together there
    Cell cells[MAX_TABLE_CELLS];
} Row;

// A space as the separator stands for any run of blanks. A comment gives no cells.
void table_row_split(const char *line, char separator, Row *row);
// The same where a header has told how many cells there are, so that a # or ; within them is text.
// With `marked_label`, so is one that starts the line.
void table_row_split_into(const char *line, char separator, size_t cells, bool marked_label,
                          Row *row);

// The cell's whole text. Release with free.
char *table_cell_copy(const Cell *cell);
