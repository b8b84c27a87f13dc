// SPDX-License-Identifier: GPL-3.0-or-later
// The keys of an [array], and the geometry that they describe. Control thread.
#pragma once

#include "dsp/acoustics/sphere.h"
#include "dsp/beam/layout.h"
#include "engine/core/section.h"

typedef enum { SHAPE_ICOSAHEDRON, SHAPE_DODECAHEDRON, SHAPE_LINE, SHAPE_CUSTOM } ArrayShape;

typedef struct {
    ArrayShape shape;
    size_t count;
    ArrayDriver *drivers; // [count], in output order
    ChannelList outputs;  // the rig's output for each driver
    Sphere sphere;        // a line has only its driver diameter and the speed of sound
    double spacing_m;     // of a line
} ArrayGeometry;

enum {
    ARRAY_SHAPE,
    ARRAY_RADIUS,
    ARRAY_DRIVER_DIAMETER,
    ARRAY_OUTPUTS,
    ARRAY_DRIVERS,
    ARRAY_COUNT,
    ARRAY_SPACING,
    ARRAY_TRIM_DB,
    ARRAY_TRIM_MS,
    ARRAY_INVERTED,
    ARRAY_DEAD,
    ARRAY_TOLERANCE_DB,
    ARRAY_CALIBRATION,
    ARRAY_RESPONSES,
    ARRAY_DIRECTIONS,
    ARRAY_LOW_CUT,
    ARRAY_SUBWOOFER,
    ARRAY_SUBWOOFER_TRIM_DB,
    ARRAY_RESONANCE_HZ,
    ARRAY_RESONANCE_Q,
    ARRAY_FULL_SCALE_EXCURSION_MM,
    ARRAY_MAX_EXCURSION_MM,
    ARRAY_EXCURSION_DB,
    ARRAY_EXCURSION_MM,
    ARRAY_PARAM_COUNT,
};

// Free `geometry->drivers` whether or not this succeeds.
bool geometry_read(const Section *array, ArrayGeometry *geometry, Error *error);
