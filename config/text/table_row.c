// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_row.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <ctype.h>
#include <string.h>

static bool starts_comment(const char *at, char separator) {
    // A spreadsheet writes a formula that failed as #N/A, #REF! or the like.
    if (*at == '#' && isupper((unsigned char)at[1])) {
        const size_t letters = strspn(at + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
        if (at[1 + letters] == '!' || at[1 + letters] == '?' || strncmp(at, "#N/A", 4) == 0)
            return false;
    }
    return *at == '#' || (*at == ';' && separator != ';') || strncmp(at, "//", 2) == 0;
}

static const char *skip_blanks(const char *at, char separator) {
    while (words_space_bytes(at) && (*at != separator || separator == ' '))
        at += words_space_bytes(at);
    return at;
}

static void drop_suffix(char *text, const char *suffix) {
    const size_t length = strlen(text), cut = strlen(suffix);
    if (length > cut && strcmp(text + length - cut, suffix) == 0)
        text[length - cut] = '\0';
}

static void fill_cell(Cell *cell, const char *start, const char *end) {
    static const char *const units[] = {"\u00b0", "\u00ba", "deg", "m"};
    char text[MAX_CELL_BYTES];
    *(char *)mempcpy(text, start, min_size((size_t)(end - start), sizeof text - 1)) = '\0';
    char *content = words_trim(words_unquote(text));
    memcpy(cell->text, content, strlen(content) + 1);
    for (size_t i = 0; i < COUNT_OF(units); i++)
        drop_suffix(content, units[i]);
    // "30," is a number and a separator, which shows that the line is split the wrong way.
    const bool whole = *content && *content != ',' && content[strlen(content) - 1] != ',' &&
                       strlen(cell->text) < MAX_CELL_BYTES - 1;
    cell->form = whole ? words_number_form(content, &cell->number) : NOT_A_NUMBER;
}

static void count_numbers(Row *row) {
    while (row->count > 0 && !*row->cells[row->count - 1].text)
        row->count--;
    for (size_t i = 0; i < row->count; i++) {
        if (row->cells[i].form == NOT_A_NUMBER)
            continue;
        if (row->numbers++ == 0)
            row->first_number = i;
        row->run += row->first_number + row->run == i;
    }
}

void table_row_split(const char *line, char separator, Row *row) {
    row->count = row->numbers = row->first_number = row->run = 0;
    const char *at = skip_blanks(line, separator);
    // A spreadsheet leaves a first column empty as ";30;40"; people start a comment with "; ".
    if (*at == '%' || (*at == ';' && words_space_bytes(at + 1)))
        return;
    while (*at && !starts_comment(at, separator) && row->count < MAX_TABLE_CELLS) {
        const char *end = at + words_quoted_bytes(at);
        while (*end && !starts_comment(end, separator) &&
               !(separator == ' ' ? words_space_bytes(end) > 0 : *end == separator))
            end++;
        // "37,5, -10": a comma before the blank belongs to the separator.
        const bool comma = separator == ' ' && end > at + 1 && end[-1] == ',';
        fill_cell(&row->cells[row->count++], at, end - comma);
        at = skip_blanks(end + (*end == separator), separator);
    }
    count_numbers(row);
}
