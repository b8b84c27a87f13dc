// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_units.h"

#include "dsp/base/log.h"
#include "dsp/math/units.h"

#define FULL_TURN_RAD 6.29 // as people round it

bool table_units_convert(const Unit *unit, const char *name, double *number, Error *error) {
    const Quantity quantity = table_quantity(name);
    if (quantity == QUANTITY_PLAIN)
        return true;
    if (unit->quantity != quantity || unit->scale == 0)
        return error_set(error, "the %s column is in %s; give it in %s", name, unit->name,
                         table_usual_unit(quantity));
    *number *= unit->scale;
    return isfinite(*number) || error_set(error, "the %s is too large", name);
}

// In a row of units, above the first row of numbers.
static const Unit *unit_from_row(TableShape *shape, const Table *table, size_t column) {
    const size_t cell = shape->cell_of[column];
    for (size_t line = table->line_numbers[0] - 1; line-- > shape->header_line;) {
        const char *text = words_skip_spaces(shape->text->lines[line]);
        table_row_split(text + (*text == '#' || *text == '%'), shape->separator, &shape->row);
        if (!table_row_is_units(&shape->row) || (shape->separator == ' ' && table_unit(text)))
            continue;
        // Between blanks, a column of labels leaves no empty cell.
        const size_t missing = shape->separator == ' ' && shape->header_line
                                   ? shape->header.count - shape->row.count
                                   : 0;
        if (cell >= missing && cell - missing < shape->row.count)
            return table_unit(shape->row.cells[cell - missing].text);
    }
    return NULL;
}

static const Unit *stated_unit(TableShape *shape, const Table *table, size_t column, double *sign) {
    const Unit *below = unit_from_row(shape, table, column);
    if (!shape->header_line)
        return below;
    const char *title = shape->header.cells[shape->cell_of[column]].text;
    const TitleNotes notes = table_title_notes(title, shape->names[column]);
    const Unit *unit = below ? below : notes.unit;
    if (notes.puzzling)
        notice("%s:%zu: the title \"%s\" is not wholly understood; it is read as the %s, in %s",
               shape->path, shape->header_line, title, shape->names[column],
               unit ? unit->name : table_usual_unit(table_quantity(shape->names[column])));
    *sign = notes.clockwise ? -1 : 1;
    return unit;
}

static bool fits_radians(const Table *table, size_t column) {
    for (size_t row = 0; row < table->rows; row++)
        if (fabs(table->numbers[row * table->columns + column]) > FULL_TURN_RAD)
            return false;
    return true;
}

// What a remark above the rows, or another column, says of such quantities.
static const Unit *implied_unit(const TableShape *shape, const Table *table,
                                const Unit *const *stated, size_t column) {
    const Quantity quantity = table_quantity(shape->names[column]);
    const Unit *unit = NULL;
    for (size_t other = 0; !unit && other < table->columns; other++)
        if (stated[other] && stated[other]->quantity == quantity)
            unit = stated[other];
    for (size_t line = table->line_numbers[0] - 1; !unit && line-- > 0;)
        if (line + 1 != shape->header_line)
            unit = table_remark_unit(shape->text->lines[line], quantity);
    if (!unit || unit->scale == 1)
        return unit;
    const bool taken = quantity != QUANTITY_ANGLE || fits_radians(table, column);
    notice("%s speaks of %s, and its %s column has no unit; that is read in %s", shape->path,
           unit->name, shape->names[column], taken ? unit->name : table_usual_unit(quantity));
    return taken ? unit : NULL;
}

static bool has_bare_cells(const Table *table, const bool *converted, size_t column) {
    for (size_t row = 0; row < table->rows; row++)
        if (!converted[row * table->columns + column])
            return true;
    return false;
}

// Degrees are seldom given to a hundredth when they are so few.
static bool has_fine_fractions(const Table *table, size_t column) {
    for (size_t row = 0; row < table->rows; row++)
        if (fabs(remainder(table->numbers[row * table->columns + column], 0.5)) > 1e-6)
            return true;
    return false;
}

bool table_units_apply(TableShape *shape, Table *table, const bool *converted, Error *error) {
    const Unit *stated[MAX_TABLE_COLUMNS] = {0};
    double signs[MAX_TABLE_COLUMNS] = {0}; // 0 for a column that has no units
    for (size_t column = 0; column < table->columns; column++)
        if (table->present[column] && table_quantity(shape->names[column]) < QUANTITY_PLAIN) {
            signs[column] = 1;
            stated[column] = stated_unit(shape, table, column, &signs[column]);
        }
    bool small = true, fine = false;
    for (size_t column = 0; column < table->columns; column++) {
        const bool bare = signs[column] != 0 && has_bare_cells(table, converted, column);
        const Unit *unit =
            stated[column] || !bare ? stated[column] : implied_unit(shape, table, stated, column);
        if (bare && !unit && table_quantity(shape->names[column]) == QUANTITY_ANGLE) {
            small &= fits_radians(table, column);
            fine |= has_fine_fractions(table, column);
        }
        for (size_t row = 0; signs[column] != 0 && row < table->rows; row++) {
            const size_t at = row * table->columns + column;
            table->numbers[at] *= signs[column];
            if (unit && !converted[at] &&
                !table_units_convert(unit, shape->names[column], &table->numbers[at], error))
                return error_prefix(error, "%s: ", shape->path);
        }
    }
    table->may_be_radians = small && fine;
    return true;
}
