// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_file.h"

#include "config/text/table_row.h"
#include "config/text/text_file.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define SEPARATORS ";\t ," // where two fit equally well, the earlier one
#define MAX_COLUMNS 16

typedef struct {
    const TextFile *text;
    const char *path;
    const char *const *names;
    size_t wanted, required;
    char separator;
    bool semicolon_starts_comment; // at the start of a line; else it ends an empty first cell

    size_t first_line;           // of the numbers, from 0
    size_t header_line;          // from 1; 0 where no row names the columns
    size_t cell_of[MAX_COLUMNS]; // [column]
    double scale[MAX_COLUMNS];   // [column], to metres and degrees
    size_t columns;
    size_t most_cells; // under a header: how many it has
    size_t run;        // without one: how many numbers stand together in each row
    size_t ambiguous_line;
    bool has_decimal_comma;
    Row row;
} Reader;

static const Row *split(Reader *reader, size_t line) {
    const char *text = reader->text->lines[line];
    const bool comment = reader->semicolon_starts_comment && *words_skip_spaces(text) == ';';
    table_row_split(comment ? "" : text, reader->separator, &reader->row);
    return &reader->row;
}

// In "22,5;left" the semicolon is more likely a separator than the start of a comment.
static bool has_glued_semicolon(const char *line) {
    const char *semicolon = strchr(line, ';');
    return semicolon && semicolon > line && isdigit((unsigned char)semicolon[-1]) &&
           !words_space_bytes(semicolon + 1);
}

// The one that gives the most rows with enough numbers, and then the most columns.
static void choose_separator(Reader *reader) {
    size_t most_rows = 0, most_numbers = 0;
    char best = ' ';
    for (const char *separator = SEPARATORS; *separator; separator++) {
        reader->separator = *separator;
        size_t rows = 0, numbers = 0;
        for (size_t line = 0; line < reader->text->line_count; line++) {
            const Row *row = split(reader, line);
            const bool doubtful =
                *separator != ';' && has_glued_semicolon(reader->text->lines[line]);
            rows += row->numbers >= reader->required;
            numbers += min_size(row->run, doubtful ? reader->required : reader->wanted);
        }
        if (rows > most_rows || (rows == most_rows && numbers > most_numbers)) {
            most_rows = rows;
            most_numbers = numbers;
            best = *separator;
        }
    }
    reader->separator = best;
}

// "Azimuth (deg)", "azim", "az_rad" and "x [mm]" start with their column's name or part of it.
static bool names_column(const char *title, const char *name) {
    size_t letters = 0;
    while (isalpha((unsigned char)title[letters]))
        letters++;
    return strcasecmp(title, name) == 0 ||
           (letters >= min_size(2, strlen(name)) && strncasecmp(title, name, letters) == 0);
}

static double unit_scale(const char *title) {
    static const struct {
        const char *name;
        double scale;
    } units[] = {{"mm", 1e-3}, {"cm", 1e-2}, {"rad", 180 / M_PI}, {"radians", 180 / M_PI}};
    for (const char *word = title + strcspn(title, " _([/"); *word;) {
        word += strspn(word, " _([/])");
        const size_t letters = strcspn(word, " _([/])");
        for (size_t i = 0; i < COUNT_OF(units); i++)
            if (letters == strlen(units[i].name) && strncasecmp(word, units[i].name, letters) == 0)
                return units[i].scale;
        word += letters;
    }
    return 1;
}

// Under blanks, a unit in brackets is a cell of its own; this puts it back with its title.
static void attach_units(Row *row) {
    size_t kept = 0;
    for (size_t i = 0; i < row->count; i++) {
        const char *text = row->cells[i].text;
        if (kept > 0 && (*text == '(' || *text == '[')) {
            char *title = row->cells[kept - 1].text;
            const size_t used = strlen(title), added = strnlen(text, MAX_CELL_BYTES - 1 - used);
            *(char *)mempcpy(title + used, text, added) = '\0';
        } else {
            row->cells[kept++] = row->cells[i];
        }
    }
    row->count = kept;
}

// Returns how many of the wanted columns the line names, from the first on. A header may be written
// as a comment.
static size_t match_header(Reader *reader, size_t line, size_t *named_cells) {
    const char *text = words_skip_spaces(reader->text->lines[line]);
    Row *row = &reader->row;
    table_row_split(text + strspn(text, "#%"), reader->separator, row);
    if (reader->separator == ' ')
        attach_units(row);
    size_t columns = 0;
    *named_cells = 0;
    for (size_t column = 0; column < reader->wanted && row->numbers == 0; column++)
        for (size_t cell = 0; cell < row->count; cell++)
            if (names_column(row->cells[cell].text, reader->names[column])) {
                reader->cell_of[column] = cell;
                reader->scale[column] = unit_scale(row->cells[cell].text);
                columns += columns == column;
                ++*named_cells;
                break;
            }
    return columns;
}

static bool is_comment(const Reader *reader, size_t line) {
    const char first = *words_skip_spaces(reader->text->lines[line]);
    return first == '#' || first == '%';
}

// Positions must not pass for angles, nor angles for positions.
static bool names_other_coordinates(const Reader *reader) {
    for (size_t cell = 0; cell < reader->row.count; cell++)
        if (names_column(reader->row.cells[cell].text, "x") ||
            names_column(reader->row.cells[cell].text, "azimuth"))
            return true;
    return false;
}

// The nearest line above the numbers that names the columns.
static bool find_header(Reader *reader, Error *error) {
    const size_t cells = split(reader, reader->first_line)->count;
    for (size_t line = reader->first_line; line-- > 0;) {
        size_t named_cells = 0;
        const size_t columns = match_header(reader, line, &named_cells);
        const bool prose = is_comment(reader, line) || reader->separator == ' ';
        if (prose && reader->row.count != cells)
            continue;
        if (columns >= reader->required) {
            reader->header_line = line + 1;
            reader->columns = columns;
            reader->most_cells = reader->row.count;
            return true;
        }
        if ((named_cells > 0 || names_other_coordinates(reader)) && reader->row.count == cells &&
            !prose)
            return error_set(error, "%s:%zu: the header has no column named %s", reader->path,
                             line + 1, reader->names[columns]);
    }
    return true;
}

static bool is_data(const Reader *reader, const Row *row) {
    if (row->numbers >= reader->required &&
        (reader->separator != ' ' || row->run >= reader->required))
        return true;
    size_t resembling = 0; // a row with a slip of the finger must not pass for a title
    for (size_t i = 0; i < row->count; i++)
        resembling += words_resemble_number(row->cells[i].text);
    return row->numbers > 0 &&
           (resembling == row->count || (row->first_number == 0 && reader->separator != ' '));
}

static bool first_column_counts_rows(Reader *reader) {
    double next = -1;
    for (size_t line = reader->first_line; line < reader->text->line_count; line++) {
        const Row *row = split(reader, line);
        if (row->numbers == 0)
            continue;
        const double number = row->cells[row->first_number].number;
        if (next < 0 ? number != 0 && number != 1 : number != next)
            return false;
        next = number + 1;
    }
    return next > 2;
}

// Without a header, the columns are the numbers that stand together, less a first that counts rows.
static bool take_columns_in_order(Reader *reader, Error *error) {
    reader->run = split(reader, reader->first_line)->run;
    size_t first = reader->row.first_number;
    while (first > 0 && reader->run < reader->required) { // so that the error names the bad cell
        first--;
        reader->run++;
    }
    const size_t skipped = reader->run > reader->required && first_column_counts_rows(reader);
    if (skipped && reader->run <= reader->wanted)
        return error_set(error,
                         "%s: the first column may be the %s or may count the rows; name the "
                         "columns in a header row",
                         reader->path, reader->names[0]);
    if (reader->run - skipped > reader->wanted)
        return error_set(error,
                         "%s:%zu: the row has %zu numbers, but at most %zu are wanted; name the "
                         "columns in a header row, and with decimal commas separate them by "
                         "semicolons",
                         reader->path, reader->first_line + 1, reader->run, reader->wanted);
    reader->columns = max_size(reader->run - skipped, reader->required);
    for (size_t column = 0; column < reader->columns; column++) {
        reader->cell_of[column] = first + skipped + column;
        reader->scale[column] = 1;
    }
    return true;
}

// A first row with a bad cell must be an error, and not pass for a title.
static void include_damaged_rows(Reader *reader) {
    const size_t cells = split(reader, reader->first_line)->count;
    for (size_t line = reader->first_line; line-- > reader->header_line;) {
        const Row *row = split(reader, line);
        if (row->numbers > 0 &&
            (reader->header_line || (row->count == cells && reader->separator != ' ')))
            reader->first_line = line;
        else if (row->numbers > 0)
            notice("%s:%zu is taken for a title", reader->path, line + 1);
    }
}

static bool find_columns(Reader *reader, Error *error) {
    const size_t lines = reader->text->line_count;
    for (size_t line = 0; line < lines && !reader->semicolon_starts_comment; line++)
        reader->semicolon_starts_comment =
            split(reader, line)->run >= reader->required && reader->row.first_number == 0;
    while (reader->first_line < lines && !is_data(reader, split(reader, reader->first_line)))
        reader->first_line++;
    if (reader->first_line == lines)
        return error_set(error, "%s has no row with %zu numbers, starting with the %s",
                         reader->path, reader->required, reader->names[0]);
    if (!find_header(reader, error) ||
        (!reader->header_line && !take_columns_in_order(reader, error)))
        return false;
    include_damaged_rows(reader);
    return true;
}

static bool read_row(Reader *reader, size_t line, double *numbers, Error *error) {
    const Row *row = &reader->row;
    for (size_t column = 0; column < reader->columns; column++) {
        const Cell *cell = &row->cells[reader->cell_of[column]];
        if (reader->cell_of[column] >= row->count || !*cell->text)
            return error_set(error, "the %s is missing", reader->names[column]);
        if (cell->form == NOT_A_NUMBER || !isfinite(cell->number * reader->scale[column]))
            return error_set(error, "the %s, \"%s\", is not a finite number", reader->names[column],
                             cell->text);
        numbers[column] = cell->number * reader->scale[column];
        if (cell->form == NUMBER_AMBIGUOUS && !reader->ambiguous_line)
            reader->ambiguous_line = line + 1;
        reader->has_decimal_comma |= cell->form == NUMBER_DECIMAL_COMMA;
    }
    const bool too_many =
        reader->header_line
            ? row->count > reader->most_cells && row->cells[reader->most_cells].form != NOT_A_NUMBER
            : row->run > reader->run;
    return !too_many ||
           error_set(error,
                     "the row has more numbers than line %zu has columns; with decimal "
                     "commas, separate the columns by semicolons",
                     reader->header_line ? reader->header_line : reader->first_line + 1);
}

// Blank rows, comments, and rows with no digit at all, such as a repeated header.
static bool is_skipped(const Row *row) {

    for (size_t i = 0; i < row->count; i++)
        if (words_resemble_number(row->cells[i].text) || row->numbers > 0)
            return false;
    return true;
}

static bool read_rows(Reader *reader, Table *table, Error *error) {
    const size_t most_rows = reader->text->line_count - reader->first_line;
    if (!memory_check(most_rows * (reader->columns + 1) * sizeof(double), reader->path, error))
        return false;
    table->columns = reader->columns;
    table->numbers = calloc(most_rows * table->columns + 1, sizeof *table->numbers);
    table->line_numbers = calloc(most_rows + 1, sizeof *table->line_numbers);
    if (!table->numbers || !table->line_numbers)
        return error_no_memory(error);
    for (size_t line = reader->first_line; line < reader->text->line_count; line++) {
        if (is_skipped(split(reader, line)))
            continue;
        if (!read_row(reader, line, &table->numbers[table->rows * table->columns], error))
            return error_prefix(error, "%s:%zu: ", reader->path, line + 1);
        table->line_numbers[table->rows++] = line + 1;
    }
    // Spreadsheets separate by semicolons where the comma is decimal.
    if (reader->ambiguous_line && !reader->has_decimal_comma && reader->separator != ';')
        return error_set(error,
                         "%s:%zu: a comma may mark decimals or thousands; use a decimal point",
                         reader->path, reader->ambiguous_line);
    return table->rows > 0 || error_set(error, "%s has no rows of numbers", reader->path);
}

Table *table_file_read(const char *path, const char *const *column_names, size_t required_columns,
                       Error *error) {
    TextFile *text = text_file_read(path, error);
    if (!text)
        return NULL;
    Reader reader = {.text = text,
                     .path = path,
                     .names = column_names,
                     .required = max_size(required_columns, 1)};
    while (reader.wanted < MAX_COLUMNS && column_names[reader.wanted])
        reader.wanted++;
    choose_separator(&reader);
    Table *table = calloc(1, sizeof *table);
    if (!(table ? find_columns(&reader, error) && read_rows(&reader, table, error)
                : error_no_memory(error))) {
        table_destroy(table);
        table = NULL;
    }
    text_file_destroy(text);
    return table;
}

void table_destroy(Table *table) {
    if (!table)
        return;
    free(table->numbers);
    free(table->line_numbers);
    free(table);
}
