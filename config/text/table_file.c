// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_file.h"

#include "config/text/table_shape.h"
#include "config/text/table_units.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    TableShape shape;
    size_t *lines; // [rows], from 0: those that are rows
    size_t rows;
    bool *converted; // [row * columns + column]: the cell had its own unit
    size_t ambiguous_line;
    bool has_decimal_comma;
} Reader;

static bool is_text(const TableShape *shape, size_t column) {
    return table_quantity(shape->names[column]) >= QUANTITY_TEXT;
}

// The column that a cell belongs to, or `wanted`.
static size_t column_of(const TableShape *shape, size_t cell) {
    size_t column = 0;
    while (column < shape->wanted && shape->cell_of[column] != cell)
        column++;
    return column;
}

// Which lines are rows

static bool starts_with_label(const TableShape *shape) {
    if (!shape->header_line)
        return shape->first_cell > 0;
    const size_t column = column_of(shape, 0);
    return column == shape->wanted || is_text(shape, column);
}

static bool repeats_header(const TableShape *shape, const Row *row) {
    bool same = shape->header_line && row->count == shape->header.count;
    for (size_t i = 0; same && i < row->count; i++)
        same = strcasecmp(row->cells[i].text, shape->header.cells[i].text) == 0;
    return same;
}

static bool has_digits(const Row *row) {
    for (size_t i = 0; i < row->count; i++)
        if (words_resemble_number(row->cells[i].text))
            return true;
    return row->numbers > 0;
}

// "#2,120,30" has a label, unless it is a row that was put aside from among numbered ones.
static bool is_marked_row(TableShape *shape, size_t line, bool others_are_numbered) {
    const Row *row = table_shape_split(shape, line, true);
    const size_t cells = shape->header_line ? shape->header.count : shape->first_cell + shape->run;
    if (!starts_with_label(shape) || row->numbers == 0 || row->count > cells ||
        row->written < cells || (shape->separator == ' ' && row->first_number != 1))
        return false;
    const char *label = row->cells[0].text;
    if (*label == '#' && isdigit((unsigned char)label[1]) && !others_are_numbered)
        return true;
    if (row->numbers + 1 >= min_size(cells, 3))
        notice("%s:%zu looks like a row, but is a comment and is left out; if \"%s\" is a label, "
               "put it in quotes",
               shape->path, line + 1, label);
    return false;
}

// A line with no number is a row with its cells missing if it has a label and room for them.
static bool is_row(TableShape *shape, size_t line, bool first) {
    const Row *row = &shape->row;
    if (has_digits(row))
        return true;
    if (repeats_header(shape, row) || (first && table_row_is_units(row)))
        return false;
    bool wants_numbers = !shape->header_line;
    for (size_t column = 0; column < shape->wanted; column++)
        wants_numbers |= shape->cell_of[column] != NO_CELL && !is_text(shape, column);
    const size_t cells = shape->header_line ? shape->header.count : shape->first_cell + shape->run;
    const bool other_header = row->count > 1 && table_title_is_known(row->cells[0].text) &&
                              table_title_is_known(row->cells[1].text) && shape->header_line;
    if (!wants_numbers || other_header || table_row_is_units(row) ||
        (starts_with_label(shape) && row->written == cells))
        return true;
    notice("%s:%zu has no numbers, and is left out", shape->path, line + 1);
    return false;
}

static bool find_rows(Reader *reader, Error *error) {
    TableShape *shape = &reader->shape;
    const size_t lines = shape->text->line_count;
    if (!memory_check(lines * (shape->wanted + 1) * 3 * sizeof(double), shape->path, error))
        return false;
    if (!(reader->lines = calloc(lines + 1, sizeof *reader->lines)))
        return error_no_memory(error);
    bool numbered = false;
    for (size_t line = shape->first_line; line < lines && !numbered; line++)
        numbered = table_shape_split(shape, line, false)->numbers && shape->row.first_number == 0;
    for (size_t line = shape->header_line; line < lines; line++)
        if (table_shape_split(shape, line, false)->count == 0
                ? is_marked_row(shape, line, numbered)
                : line >= shape->first_line && is_row(shape, line, reader->rows == 0))
            reader->lines[reader->rows++] = line;
    return reader->rows > 0 || error_set(error, "%s has no rows of numbers", shape->path);
}

// Without a header, a label between blanks may be any number of words.
static const Row *split_row(Reader *reader, size_t index) {
    TableShape *shape = &reader->shape;
    table_shape_split(shape, reader->lines[index], true);
    if (!shape->header_line && shape->separator == ' ' && shape->first_cell > 0 &&
        shape->row.run == shape->run && shape->row.first_number != shape->first_cell &&
        shape->row.first_number > 0 && shape->first_cell + shape->run <= MAX_TABLE_CELLS) {
        Row *row = &shape->row;
        memmove(row->cells + shape->first_cell, row->cells + row->first_number,
                row->run * sizeof(Cell));
        row->count = shape->first_cell + row->run;
    }
    return &shape->row;
}

// Their cells

static Table *create_table(const Reader *reader, size_t columns, Error *error) {
    Table *table = calloc(1, sizeof *table);
    if (table)
        *table = (Table){.rows = reader->rows,
                         .columns = columns,
                         .numbers = calloc(reader->rows * columns + 1, sizeof(double)),
                         .texts = calloc(reader->rows * columns + 1, sizeof(char *)),
                         .line_numbers = calloc(reader->rows + 1, sizeof(size_t))};
    if (!table || !table->numbers || !table->texts || !table->line_numbers) {
        table_destroy(table);
        return error_null(error, "out of memory");
    }
    for (size_t row = 0; row < reader->rows; row++)
        table->line_numbers[row] = reader->lines[row] + 1;
    return table;
}

static bool check_row_length(const TableShape *shape, Error *error) {
    const Row *row = &shape->row;
    const size_t cells = shape->header.count;
    const bool too_many = shape->header_line
                              ? row->count > cells && row->cells[cells].form != NOT_A_NUMBER
                              : row->run > shape->run;
    return !too_many ||
           error_set(error,
                     "the row has more numbers than line %zu has columns; with decimal "
                     "commas, separate the columns by semicolons",
                     shape->header_line ? shape->header_line : shape->first_line + 1);
}

// From a column of units, or from a unit that ends a row and so stands for all of it.
static const Unit *unit_of_row(const TableShape *shape, Quantity quantity) {
    const Row *row = &shape->row;
    for (size_t cell = row->count; cell-- > 0;) {
        const Cell *at = &row->cells[cell];
        const bool counts = shape->header_line
                                ? cell < shape->header.count &&
                                      strncasecmp(shape->header.cells[cell].text, "unit", 4) == 0
                                : cell + 1 == row->count && !isupper((unsigned char)*at->text);
        const Unit *unit = !counts ? NULL : at->form ? at->unit : table_unit(at->text);
        if (unit && unit->quantity == quantity)
            return unit;
    }
    return NULL;
}

static bool read_cell(Reader *reader, Table *table, size_t index, size_t column, Error *error) {
    const TableShape *shape = &reader->shape;
    const char *name = shape->names[column];
    const size_t at = index * table->columns + column;
    const Cell nothing = {.start = name, .end = name};
    const Cell *cell = shape->cell_of[column] < shape->row.count
                           ? &shape->row.cells[shape->cell_of[column]]
                           : &nothing;
    if (!*cell->text && table_quantity(name) != QUANTITY_LABEL)
        return error_set(error, "the %s is missing", name);
    if (is_text(shape, column))
        return (table->texts[at] = table_cell_copy(cell)) || error_no_memory(error);
    if (cell->form == NOT_A_NUMBER)
        return error_set(error, "the %s, \"%s\", is not a finite number", name, cell->text);
    if (cell->form == NUMBER_AMBIGUOUS && !reader->ambiguous_line)
        reader->ambiguous_line = table->line_numbers[index];
    reader->has_decimal_comma |= cell->form == NUMBER_DECIMAL_COMMA;
    table->numbers[at] = cell->number;
    const Unit *unit = cell->unit ? cell->unit : unit_of_row(shape, table_quantity(name));
    reader->converted[at] = unit != NULL;
    return !unit || table_units_convert(unit, name, &table->numbers[at], error);
}

static bool read_cells(Reader *reader, Table *table, Error *error) {
    TableShape *shape = &reader->shape;
    for (size_t column = 0; column < table->columns; column++)
        table->present[column] = shape->cell_of[column] != NO_CELL;
    for (size_t row = 0; row < table->rows; row++) {
        split_row(reader, row);
        bool read = true;
        for (size_t column = 0; read && column < table->columns; column++)
            read = !table->present[column] || read_cell(reader, table, row, column, error);
        if (!read || !check_row_length(shape, error))
            return error_prefix(error, "%s:%zu: ", shape->path, table->line_numbers[row]);
    }
    // Spreadsheets separate by semicolons where the comma is decimal.
    return !reader->ambiguous_line || reader->has_decimal_comma || shape->separator == ';' ||
           error_set(error, "%s:%zu: a comma may mark decimals or thousands; use a decimal point",
                     shape->path, reader->ambiguous_line);
}

// Numbers that nothing reads, unless they are all zero or only count the rows.
static void notice_unused_columns(Reader *reader, size_t columns) {
    const TableShape *shape = &reader->shape;
    bool telling[MAX_TABLE_CELLS] = {0}, not_from[2][MAX_TABLE_CELLS] = {0};
    for (size_t index = 0; index < reader->rows; index++) {
        const Row *row = split_row(reader, index);
        for (size_t cell = 0; cell < row->count; cell++) {
            const double number = row->cells[cell].form ? row->cells[cell].number : 0;
            telling[cell] |= number != 0;
            for (size_t start = 0; start < 2; start++)
                not_from[start][cell] |= number != (double)(index + start);
        }
    }
    for (size_t cell = 0; cell < MAX_TABLE_CELLS; cell++) {
        const bool titled = shape->header_line && cell < shape->header.count;
        const char *title = titled ? shape->header.cells[cell].text : "";
        const bool counts =
            !(not_from[0][cell] && not_from[1][cell]) && !table_title_fit(title, "z");
        if (!telling[cell] || counts || column_of(shape, cell) < columns)
            continue;
        if (*title)
            notice("%s: the column \"%s\" is not used", shape->path, title);
        else
            notice("%s: column %zu is not used", shape->path, cell + 1);
    }
}

// Columns without a header

bool table_column_counts_rows(const Table *table, size_t column) {
    const double first = table->numbers[column];
    for (size_t row = 0; row < table->rows; row++)
        if (table->numbers[row * table->columns + column] != first + (double)row)
            return false;
    return (first == 0 || first == 1) && first + (double)table->rows > 2;
}

// They are the wanted ones in order, after a first that counts the rows.
static bool name_in_order(const TableShape *shape, const Table *plain, const char **names,
                          Error *error) {
    const size_t skipped = shape->run > shape->required && table_column_counts_rows(plain, 0);
    if (skipped && shape->run <= shape->wanted)
        return error_set(error,
                         "%s: the first column may be the %s or may count the rows; name the "
                         "columns in a header row",
                         shape->path, shape->names[0]);
    if (shape->run - skipped > shape->wanted)
        return error_set(error,
                         "%s:%zu: the row has %zu numbers, but at most %zu are wanted; name the "
                         "columns in a header row, and with decimal commas separate them by "
                         "semicolons",
                         shape->path, shape->first_line + 1, shape->run, shape->wanted);
    for (size_t i = skipped; i < shape->run; i++)
        names[i] = shape->names[i - skipped];
    return true;
}

static bool name_columns(Reader *reader, TableGuess *guess, Error *error) {
    TableShape *shape = &reader->shape;
    Table *plain = create_table(reader, shape->run, error);
    for (size_t index = 0; plain && index < plain->rows; index++) {
        const Row *row = split_row(reader, index);
        for (size_t i = 0, cell = shape->first_cell; i < shape->run && cell < row->count;
             i++, cell++)
            if (row->cells[cell].form != NOT_A_NUMBER)
                plain->numbers[index * shape->run + i] = row->cells[cell].number;
    }
    const char *names[MAX_TABLE_CELLS] = {0};
    const bool named = plain && (guess ? guess(plain, shape->path, names, error)
                                       : name_in_order(shape, plain, names, error));
    table_destroy(plain);
    for (size_t column = 0; column < shape->wanted && shape->names[column]; column++) {
        shape->cell_of[column] = NO_CELL;
        for (size_t i = 0; i < shape->run; i++)
            if (names[i] && strcmp(names[i], shape->names[column]) == 0)
                shape->cell_of[column] = shape->first_cell + i;
        if (shape->cell_of[column] == NO_CELL && shape->first_cell > 0 &&
            strcmp(shape->names[column], "name") == 0)
            shape->cell_of[column] = 0;
    }
    return named;
}

static Table *read_table(Reader *reader, TableGuess *guess, Error *error) {
    TableShape *shape = &reader->shape;
    if (!table_shape_find(shape, error) || !find_rows(reader, error) ||
        (!shape->header_line && !name_columns(reader, guess, error)))
        return NULL;
    size_t columns = shape->required ? 0 : shape->wanted;
    while (columns < shape->wanted && shape->cell_of[columns] != NO_CELL)
        columns++;
    Table *table = create_table(reader, columns, error);
    bool *converted = reader->converted = calloc(reader->rows * columns + 1, sizeof(bool));
    const bool read = table && (converted || error_no_memory(error)) &&
                      read_cells(reader, table, error) &&
                      table_units_apply(shape, table, converted, error);
    free(converted);
    reader->converted = NULL;
    if (!read) {
        table_destroy(table);
        return NULL;
    }
    notice_unused_columns(reader, columns);
    if (table->may_be_radians && !guess)
        notice("%s: the angles are read as degrees, but are small enough to be radians; say which "
               "with (deg) or (rad) in their titles",
               shape->path);
    return table;
}

static Table *read_file(const char *path, const char *const *names, size_t required,
                        TableGuess *guess, Error *error) {
    TextFile *text = text_file_read(path, error);
    if (!text)
        return NULL;
    Reader reader = {.shape = {.text = text,
                               .path = path,
                               .names = names,
                               .required = required,
                               .least_numbers = guess ? 2 : required}};
    while (reader.shape.wanted < MAX_TABLE_COLUMNS && names[reader.shape.wanted])
        reader.shape.wanted++;
    Table *table = read_table(&reader, guess, error);
    free(reader.lines);
    text_file_destroy(text);
    return table;
}

Table *table_file_read(const char *path, const char *const *column_names, size_t required_columns,
                       Error *error) {
    return read_file(path, column_names, max_size(required_columns, 1), NULL, error);
}

Table *table_file_read_any(const char *path, const char *const *column_names, TableGuess *guess,
                           Error *error) {
    return read_file(path, column_names, 0, guess, error);
}

void table_destroy(Table *table) {
    if (!table)
        return;
    for (size_t i = 0; table->texts && i < table->rows * table->columns; i++)
        free(table->texts[i]);
    free(table->texts);
    free(table->numbers);
    free(table->line_numbers);
    free(table);
}
