// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_shape.h"

#include "dsp/base/log.h"
#include "dsp/base/sizes.h"

#include <ctype.h>
#include <string.h>

#define SEPARATORS ";\t ," // where two fit equally well, the earlier one
#define MAX_TITLE_LINES 500
#define SAMPLED_LINES 100

const Row *table_shape_split(TableShape *shape, size_t line, bool marked_label) {
    const char *text = shape->text->lines[line];
    const bool comment =
        shape->semicolon_starts_comment && !marked_label && *words_skip_spaces(text) == ';';
    table_row_split_into(comment ? "" : text, shape->separator,
                         shape->header_line ? shape->header.count : 0, marked_label, &shape->row);
    return &shape->row;
}

static const Row *split(TableShape *shape, size_t line) {
    return table_shape_split(shape, line, false);
}

bool table_row_is_units(const Row *row) {
    size_t units = 0, others = 0;
    for (size_t i = 0; i < row->count; i++) {
        const char *text = row->cells[i].text;
        const bool unit = table_unit(text) != NULL;
        units += unit;
        others += !unit && text[strspn(text, "-[]()")] && strncasecmp(text, "unit", 4) != 0;
    }
    return row->numbers == 0 && row->count > 0 && (others == 0 || units >= max_size(others, 2));
}

// Where rows start with a number, none starts with an empty cell.
static void find_meaning_of_semicolon(TableShape *shape, size_t least_numbers) {
    for (size_t line = 0; line < shape->text->line_count && !shape->semicolon_starts_comment;
         line++)
        shape->semicolon_starts_comment =
            split(shape, line)->run >= least_numbers && shape->row.first_number == 0;
}

// Tables with a header

// A header may be written as a comment, but "#" may also be the title of the first column.
static bool split_header(TableShape *shape, size_t line, char separator) {
    const char *text = words_skip_spaces(shape->text->lines[line]);
    const bool titled = *text == '#' && text[1] == separator && strchr(",;", separator);
    const size_t marks = titled ? 0 : strspn(text, separator == ';' ? "#%/" : "#%/;");
    const char *start = marks ? words_skip_spaces(text + marks) : shape->text->lines[line];
    table_row_split_into(start, separator, 0, titled, &shape->header);
    return marks > 0;
}

// Gives each column the cell that fits it best. Returns how well those fit that are no labels.
static size_t assign_cells(TableShape *shape, size_t *named) {
    size_t fits[MAX_TABLE_COLUMNS] = {0}, total = 0;
    for (size_t column = 0; column < shape->wanted; column++)
        shape->cell_of[column] = NO_CELL;
    for (size_t cell = 0; cell < shape->header.count; cell++) {
        size_t best = 0, best_fit = 0;
        for (size_t column = 0; column < shape->wanted; column++) {
            const size_t fit =
                table_title_fit(shape->header.cells[cell].text, shape->names[column]);
            if (fit > best_fit) {
                best = column;
                best_fit = fit;
            }
        }
        if (best_fit > fits[best]) {
            fits[best] = best_fit;
            shape->cell_of[best] = cell;
        }
    }
    *named = 0;
    for (size_t column = 0; column < shape->wanted; column++)
        if (fits[column] && table_quantity(shape->names[column]) != QUANTITY_LABEL) {
            total += fits[column];
            ++*named;
        }
    return total;
}

// Positions must not pass for angles, nor angles for positions.
static bool names_coordinates(const Row *header) {
    for (size_t cell = 0; cell < header->count; cell++)
        if (table_title_fit(header->cells[cell].text, "x") ||
            table_title_fit(header->cells[cell].text, "azimuth"))
            return true;
    return false;
}

static bool all_titles_known(const Row *header) {
    for (size_t cell = 0; cell < header->count; cell++)
        if (!table_title_is_known(header->cells[cell].text))
            return false;
    return true;
}

static bool fills_columns(const TableShape *shape, const Row *row) {
    for (size_t column = 0; column < shape->wanted; column++) {
        const size_t cell = shape->cell_of[column];
        const Quantity quantity = table_quantity(shape->names[column]);
        if (cell != NO_CELL && quantity != QUANTITY_LABEL &&
            (cell >= row->count ||
             (quantity != QUANTITY_TEXT && row->cells[cell].form == NOT_A_NUMBER)))
            return false;
    }
    return row->count > 0;
}

typedef struct {
    size_t line;
    char header_separator, separator;
    size_t fit, full_rows, even_rows; // the last have as many cells as the header, too
} Candidate;

static bool is_better(const Candidate *a, const Candidate *b) {
    if (a->fit != b->fit)
        return a->fit > b->fit;
    if (a->full_rows + a->even_rows != b->full_rows + b->even_rows)
        return a->full_rows + a->even_rows > b->full_rows + b->even_rows;
    if (a->line != b->line)
        return a->full_rows > 0;
    return a->header_separator == a->separator && b->header_separator != b->separator;
}

static void try_header(TableShape *shape, size_t line, char header_separator, Candidate *best) {
    const bool comment = split_header(shape, line, header_separator);
    const Row *header = &shape->header;
    if (header->numbers > 0 || table_row_is_units(header))
        return;
    size_t named = 0;
    const size_t fit = assign_cells(shape, &named) + names_coordinates(header);
    const bool prose = comment || header_separator == ' ' || header->count == 1;
    if (fit == 0 || (prose && named < max_size(shape->required, min_size(2, header->count)) &&
                     !all_titles_known(header)))
        return;
    shape->header_line = line + 1;
    for (const char *separator = SEPARATORS; *separator; separator++) {
        Candidate candidate = {line, header_separator, *separator, fit, 0, 0};
        shape->separator = *separator;
        const size_t end = min_size(shape->text->line_count, line + SAMPLED_LINES);
        for (size_t below = line + 1; below < end; below++) {
            const Row *row = table_shape_split(shape, below, !comment);
            const bool full = fills_columns(shape, row);
            candidate.full_rows += full;
            candidate.even_rows +=
                row->count == header->count && (full || (row->numbers > 0 && row->count > 1));
        }
        const bool plain = !prose && *separator == header_separator;
        if ((plain || candidate.even_rows > 0) && is_better(&candidate, best))
            *best = candidate;
    }
    shape->header_line = 0;
}

static bool ends_titles(TableShape *shape, size_t line, const Candidate *best) {
    for (const char *separator = SEPARATORS; *separator; separator++) {
        shape->separator = *separator;
        const Row *row = split(shape, line);
        if ((row->numbers == row->count && row->numbers >= max_size(shape->least_numbers, 2)) ||
            (best->fit && *separator == best->separator && row->run >= 2))
            return true;
    }
    return false;
}

static bool find_header(TableShape *shape) {
    Candidate best = {0};
    const size_t lines = min_size(shape->text->line_count, MAX_TITLE_LINES);
    for (size_t line = 0; line < lines && !ends_titles(shape, line, &best); line++)
        for (const char *separator = SEPARATORS; *separator; separator++)
            try_header(shape, line, *separator, &best);
    if (!best.fit)
        return false;
    size_t named = 0;
    split_header(shape, best.line, best.header_separator);
    assign_cells(shape, &named);
    shape->separator = best.separator;
    shape->header_line = shape->first_line = best.line + 1;
    find_meaning_of_semicolon(shape, 1);
    for (size_t line = 0; line < best.line; line++)
        if (fills_columns(shape, split(shape, line)) && shape->row.numbers > 0)
            notice("%s:%zu is above the header, and is taken for a title", shape->path, line + 1);
    return true;
}

// Tables without one

// In "22,5;left" the semicolon is more likely a separator than the start of a comment.
static bool has_glued_semicolon(const char *line) {
    const char *semicolon = strchr(line, ';');
    return semicolon && semicolon > line && isdigit((unsigned char)semicolon[-1]) &&
           !words_space_bytes(semicolon + 1);
}

// The one that gives the most rows with enough numbers, and then the most columns.
static void choose_separator(TableShape *shape) {
    size_t most_rows = 0, most_numbers = 0;
    char best = ' ';
    const size_t useful = shape->required ? shape->wanted : shape->least_numbers;
    for (const char *separator = SEPARATORS; *separator; separator++) {
        shape->separator = *separator;
        size_t rows = 0, numbers = 0;
        for (size_t line = 0; line < shape->text->line_count; line++) {
            const Row *row = split(shape, line);
            const bool doubtful =
                *separator != ';' && has_glued_semicolon(shape->text->lines[line]);
            rows += row->numbers >= shape->least_numbers;
            numbers += min_size(row->run, doubtful ? shape->least_numbers : useful);
        }
        if (rows > most_rows || (rows == most_rows && numbers > most_numbers)) {
            most_rows = rows;
            most_numbers = numbers;
            best = *separator;
        }
    }
    shape->separator = best;
}

static bool is_data(const TableShape *shape, const Row *row) {
    if (row->numbers >= shape->least_numbers &&
        (shape->separator != ' ' || row->run >= shape->least_numbers))
        return true;
    size_t resembling = 0; // a row with a slip of the finger must not pass for a title
    for (size_t i = 0; i < row->count; i++)
        resembling += words_resemble_number(row->cells[i].text);
    return row->numbers > 0 &&
           (resembling == row->count || (row->first_number == 0 && shape->separator != ' '));
}

// A first row with a bad cell must be an error, and not pass for a title.
static void include_damaged_rows(TableShape *shape) {
    const size_t cells = split(shape, shape->first_line)->count;
    for (size_t line = shape->first_line; line-- > 0;) {
        const Row *row = split(shape, line);
        const bool adjacent = line + 1 == shape->first_line && row->count > 0;
        if (row->numbers > 0 && row->count == cells && shape->separator != ' ')
            shape->first_line = line;
        else if (row->numbers > 0 ||
                 (adjacent && row->written == cells && !table_row_is_units(row) &&
                  (shape->first_cell > 0 || row->count == cells)))
            notice("%s:%zu is taken for a title: it is no row, and names no known column",
                   shape->path, line + 1);
    }
}

static bool find_numbers(TableShape *shape, Error *error) {
    choose_separator(shape);
    const size_t lines = shape->text->line_count, least = shape->least_numbers;
    find_meaning_of_semicolon(shape, least);
    while (shape->first_line < lines && !is_data(shape, split(shape, shape->first_line)))
        shape->first_line++;
    if (shape->first_line == lines)
        return error_set(error, "%s has no row with %zu numbers, starting with the %s", shape->path,
                         least, shape->names[0]);
    shape->run = shape->row.run;
    shape->first_cell = shape->row.first_number;
    while (shape->first_cell > 0 && shape->run < least) { // so that the error names the bad cell
        shape->first_cell--;
        shape->run++;
    }
    shape->run = max_size(shape->run, least);
    include_damaged_rows(shape);
    return true;
}

bool table_shape_find(TableShape *shape, Error *error) {
    if (find_header(shape)) {
        for (size_t column = 0; column < shape->required; column++)
            if (shape->cell_of[column] == NO_CELL)
                return error_set(error, "%s:%zu: the header has no column named %s", shape->path,
                                 shape->header_line, shape->names[column]);
        return true;
    }
    if (shape->least_numbers > 0)
        return find_numbers(shape, error);
    error_write(error, "%s needs a header row that names its columns, and rows below it; known are",
                shape->path);
    for (size_t column = 0; column < shape->wanted; column++)
        error_write(error, "%s%s %s", error->text, column ? "," : "", shape->names[column]);
    return false;
}
