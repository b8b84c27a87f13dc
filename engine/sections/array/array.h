// SPDX-License-Identifier: GPL-3.0-or-later
// What other sections may know of an [array]. Find one with
// section_named_by(section, key, &array_section, error); it is created before them.
//
// A section that plays through an array writes to the array's outputs itself, and builds the
// drivers' trims into what it plays. One that listens to the array, as a room does, ignores the
// trims: they are in the signals already.
#pragma once

#include "dsp/acoustics/sphere.h"
#include "dsp/beam/layout.h"
#include "engine/core/section.h"

extern const SectionType array_section;

typedef enum { SHAPE_ICOSAHEDRON, SHAPE_DODECAHEDRON, SHAPE_LINE, SHAPE_CUSTOM } ArrayShape;

typedef struct {
    ArrayShape shape;
    size_t count;
    ArrayDriver *drivers; // [count], in output order
    ChannelList outputs;  // the rig's output for each driver
    Sphere sphere;        // a line has only its driver diameter and the speed of sound
    double spacing_m;     // of a line
} ArrayGeometry;

// Fixed for the life of the rig, so any thread may read it.
const ArrayGeometry *array_geometry(const Section *array);

// Audio thread. The array's own gain_db and mute, faded, for a section that plays through it to
// multiply its outputs by: [frame]. One period old, as the array runs after the processors.
const float *array_gain(const Section *array);
