// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_row.h"

#include "dsp/base/sizes.h"

#include <ctype.h>
#include <string.h>

typedef struct {
    const char *line;
    char separator;
    size_t cells; // 0: not known
    Row *row;
} Splitter;

static bool is_mark(const char *at, char separator) {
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

// Cuts a unit off the end of a number.
static const Unit *take_unit(char *text) {
    char *end = text + strlen(text);
    while (end > text && !isdigit((unsigned char)end[-1]) && end[-1] != '.')
        end--;
    const Unit *unit = end > text && *end && !strpbrk(end, ",;#") ? table_unit(end) : NULL;
    if (unit)
        *end = '\0';
    return unit;
}

static void fill_cell(Cell *cell, const char *start, const char *end) {
    char text[MAX_CELL_BYTES];
    *(char *)mempcpy(text, start, min_size((size_t)(end - start), sizeof text - 1)) = '\0';
    char *content = words_trim(words_unquote(text));
    memcpy(cell->text, content, strlen(content) + 1);
    cell->start = start;
    cell->end = end;
    cell->unit = take_unit(content);
    // "30," is a number and a separator, which shows that the line is split the wrong way.
    const bool whole = *content && *content != ',' && content[strlen(content) - 1] != ',' &&
                       strlen(cell->text) < MAX_CELL_BYTES - 1;
    cell->form = whole ? words_number_form(content, &cell->number) : NOT_A_NUMBER;
}

// A mark is part of a label, as in "Driver #2", where the row's numbers are still to come.
static bool starts_comment(const Splitter *splitter, const char *cell_start, const char *at) {
    const char separator = splitter->separator;
    if (at == splitter->line || !is_mark(at, separator))
        return false;
    Cell so_far;
    fill_cell(&so_far, cell_start, at);
    const Row *row = splitter->row;
    if (so_far.form != NOT_A_NUMBER)
        return true;
    if (separator == ' ')
        return at == cell_start &&
               (!isdigit((unsigned char)at[1]) ||
                (splitter->cells ? row->count >= splitter->cells : row->numbers > 0));
    const bool more_cells = strchr(at, separator) != NULL;
    if (more_cells && (splitter->cells ? row->count + 1 < splitter->cells : row->numbers == 0))
        return false;
    const bool spaced = at == cell_start || isspace((unsigned char)at[-1]);
    const bool in_name = *at == '#' && isdigit((unsigned char)at[1]) && at > cell_start;
    return (spaced && !in_name) || (splitter->cells ? row->count >= splitter->cells : row->numbers);
}

// Between blanks, a unit is a word of its own, and a label may be several.
static bool continues_cell(const Splitter *splitter, const Cell *cell) {
    const Row *row = splitter->row;
    if (splitter->separator != ' ')
        return false;
    const Cell *last = &row->cells[row->count - 1];
    if (last->form != NOT_A_NUMBER)
        return !last->unit && cell->form == NOT_A_NUMBER && !isupper((unsigned char)*cell->text) &&
               table_unit(cell->text);
    return (*cell->text == '(' || *cell->text == '[') && *last->text != *cell->text;
}

static void add_cell(const Splitter *splitter, const char *start, const char *end) {
    Row *row = splitter->row;
    Cell *cell = &row->cells[row->count];
    fill_cell(cell, start, end);
    if (row->count > 0 && continues_cell(splitter, cell)) {
        fill_cell(cell - 1, cell[-1].start, end);
        return;
    }
    row->count++;
    row->numbers += cell->form != NOT_A_NUMBER;
}

static void join_label(Row *row, size_t cells) {
    size_t words = 0;
    while (words < row->count && row->cells[words].form == NOT_A_NUMBER)
        words++;
    if (cells == 0 || row->count <= cells || words < 2 || row->numbers == 0)
        return;
    const size_t joined = min_size(words - 1, row->count - cells);
    fill_cell(row->cells, row->cells[0].start, row->cells[joined].end);
    row->count -= joined;
    memmove(row->cells + 1, row->cells + 1 + joined, (row->count - 1) * sizeof(Cell));
}

static void count_numbers(Row *row) {
    row->written += row->count;
    while (row->count > 0 && !*row->cells[row->count - 1].text)
        row->count--;
    row->numbers = 0;
    for (size_t i = 0; i < row->count; i++) {
        if (row->cells[i].form == NOT_A_NUMBER)
            continue;
        if (row->numbers++ == 0)
            row->first_number = i;
        row->run += row->first_number + row->run == i;
    }
}

static const char *find_cell_end(const Splitter *splitter, const char *start, bool *comment) {
    const char *end = start + words_quoted_bytes(start);
    while (*start == '"' && end > start && *end == '"' && words_quoted_bytes(end))
        end += words_quoted_bytes(end); // a doubled quote stands for one
    while (*end && !(*comment = starts_comment(splitter, start, end)) &&
           !(splitter->separator == ' ' ? words_space_bytes(end) > 0 : *end == splitter->separator))
        end++;
    return end;
}

void table_row_split_into(const char *line, char separator, size_t cells, bool marked_label,
                          Row *row) {
    row->count = row->written = row->numbers = row->first_number = row->run = 0;
    const char *at = skip_blanks(line, separator);
    // A spreadsheet leaves a first column empty as ";30;40"; people start a comment with "; ".
    if (!marked_label &&
        (*at == '%' || (*at == ';' && words_space_bytes(at + 1)) || is_mark(at, separator)))
        return;
    const Splitter splitter = {at, separator, cells, row};
    for (bool comment = false; *at && !comment && row->count < MAX_TABLE_CELLS;) {
        const char *end = find_cell_end(&splitter, at, &comment);
        // "37,5, -10": a comma before the blank belongs to the separator.
        const bool comma = separator == ' ' && end > at + 1 && end[-1] == ',';
        if (end > at || !comment)
            add_cell(&splitter, at, end - comma);
        at = skip_blanks(end + (*end == separator), separator);
        row->written = !*at && *end == separator && separator != ' ';
    }
    if (separator == ' ')
        join_label(row, cells);
    count_numbers(row);
}

void table_row_split(const char *line, char separator, Row *row) {
    table_row_split_into(line, separator, 0, false, row);
}

char *table_cell_copy(const Cell *cell) {
    char *copy = strndup(cell->start, (size_t)(cell->end - cell->start));
    if (copy) {
        const char *text = words_trim(words_unquote(copy));
        memmove(copy, text, strlen(text) + 1);
    }
    return copy;
}
