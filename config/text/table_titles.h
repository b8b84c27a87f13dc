// SPDX-License-Identifier: GPL-3.0-or-later
// What the titles of a table's columns mean: their names, other names for the same, and units. Any
// thread but the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    QUANTITY_ANGLE,  // in degrees
    QUANTITY_LENGTH, // in metres
    QUANTITY_TIME,   // in seconds
    QUANTITY_PLAIN,  // a number with no unit
    QUANTITY_TEXT,   // a file's name, say
    QUANTITY_LABEL,  // text or a number that tells rows apart, and may be empty
} Quantity;

typedef struct {
    const char *name;
    Quantity quantity;
    double scale; // to the quantity's own unit; 0 where that takes a sample rate
} Unit;

// Of a column's name. One that the list in table_titles.c lacks is a plain number.
Quantity table_quantity(const char *name);

// 0 where the title is not that column's, and more the better it fits. "Azimuth (deg)", "azim",
// "az_rad" and "SourceAzimuth" name "azimuth"; "t" and "time [ms]" name "seconds".
size_t table_title_fit(const char *title, const char *name);
// Whether it is the title of any column in the list.
bool table_title_is_known(const char *title);

typedef struct {
    const Unit *unit; // NULL where none is stated
    bool clockwise;
    bool puzzling; // it has words that may matter, and are not understood
} TitleNotes;

// What a title says besides the column's name.
TitleNotes table_title_notes(const char *title, const char *name);

// The unit that is the whole text, as in "rad" or "[mm]"; or NULL.
const Unit *table_unit(const char *text);
// The unit that a remark gives a quantity, as in "angles in radians" or "units: mm"; or NULL.
const Unit *table_remark_unit(const char *remark, Quantity quantity);
// "degrees", "metres" or "seconds".
const char *table_usual_unit(Quantity quantity);
