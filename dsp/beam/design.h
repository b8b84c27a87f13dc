// SPDX-License-Identifier: GPL-3.0-or-later
// What a beam is asked to be. Any thread.
#pragma once

#include "dsp/beam/synthesis.h"

typedef enum {
    PATTERN_MAX_RE,
    PATTERN_HYPERCARDIOID,
    PATTERN_CARDIOID,
    PATTERN_MV,
    PATTERN_WLS,
    PATTERN_SHARPEST,
} BeamPattern;

// Whether it is one shape in spherical harmonics, which a filter bank can turn anywhere.
static inline bool pattern_is_fixed(BeamPattern pattern) {
    return pattern <= PATTERN_CARDIOID;
}

typedef enum {
    LEVEL_AXIS,  // one driver's level along the axis
    LEVEL_POWER, // the same radiated power whatever the pattern: see power_level.h
} BeamLevel;

#define MAX_NULLS 32
#define NEAREST_NULL_DEG 15.0 // to the axis

typedef struct {
    BeamPattern pattern;
    size_t order; // of the fixed patterns and mv: at most MAX_BEAM_ORDER
    double max_boost_db;
    Quaternion frame; // its x is the beam's axis
    size_t null_count;
    Vector nulls[MAX_NULLS]; // in the beam's frame; the fixed patterns have none
    double width_deg;        // wls: of the target's window, from edge to edge
    size_t iterations;       // wls: rounds of reweighting
    BeamLevel level;
} BeamDesign;

// A bank's power depends on where it is turned to, so it cannot hold that level.
static inline bool beam_suits_bank(const BeamDesign *design) {
    return pattern_is_fixed(design->pattern) && design->level == LEVEL_AXIS;
}

static inline Vector beam_axis(const BeamDesign *design) {
    return quaternion_rotate(design->frame, (Vector){1, 0, 0});
}

// Whether the array can make these nulls and still sound along the axis.
bool beam_check_nulls(const BeamDesign *design, const Radiation *radiation, Error *error);
