// SPDX-License-Identifier: GPL-3.0-or-later
// One line of a table, cut into cells. Any thread but the audio thread.
#pragma once

#include "config/text/words.h"

#define MAX_TABLE_CELLS 64
#define MAX_CELL_BYTES 96

typedef struct {
    char text[MAX_CELL_BYTES]; // trimmed and unquoted; cut short where it is longer
    NumberForm form;
    double number;
} Cell;

typedef struct {
    size_t count;             // without empty cells at the end
    size_t numbers;           // how many cells hold one
    size_t first_number, run; // where the first number is, and how many stand together there
    Cell cells[MAX_TABLE_CELLS];
} Row;

// A space as the separator stands for any run of blanks. A comment gives no cells.
void table_row_split(const char *line, char separator, Row *row);
