// SPDX-License-Identifier: GPL-3.0-or-later
// Loudspeaker layouts: IEM's JSON, AmbDec's presets, and tables. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/math/rotation.h"

#include <stddef.h>

typedef struct {
    Vector direction; // of unit length
    double radius_m;  // 0 where the file gives none
    double rank;      // the number that the file puts them in order by
    double output;    // that the file connects it to; 0 where it does not say
    size_t line;      // or, in JSON, its place in the list
} LayoutPoint;

typedef struct {
    size_t count; // without imaginary loudspeakers
    LayoutPoint *points;
    bool has_lines;
    bool may_be_radians;
} LayoutFile;

// The points are in the order of their numbers. Release them with free, also after a failure.
bool layout_file_read(const char *path, LayoutFile *layout, Error *error);

// For the reader of each format: the same in the file's order.
bool layout_table_read(const char *path, LayoutFile *layout, Error *error);
