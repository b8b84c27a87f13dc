// SPDX-License-Identifier: GPL-3.0-or-later
// The spatial window of a line array, and the paper's appendix, which finds its roll-off and its
// overall gain. Distances here are in driver spacings. Solving, creating and copying
// allocate; the rest is safe on the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double rolloff;       // rho: 0 is a rectangle, 1 a raised cosine from end to end
    double normalisation; // k: far ahead, an impulse then peaks as it would from one driver
    double edge_ratio;    // of that peak at the beam's edge; a half where some roll-off gives that
} Aperture;

// S of eq. 27, for a driver counted from 0.
double aperture_window(size_t driver, size_t drivers, double rolloff);

// Eq. 24 and 25: half the rate at which the paper runs a beam of this half-width, in cycles per
// time that sound takes from one driver to the next.
double aperture_aliasing_frequency(double edge_sine);

// For a focus on the centre line. False without memory.
bool aperture_solve(size_t drivers, double distance, Aperture *aperture);

// The same for all distances, by interpolation.
typedef struct ApertureTable ApertureTable;

ApertureTable *aperture_table_create(size_t drivers); // NULL without memory; release with free
ApertureTable *aperture_table_copy(const ApertureTable *table); // likewise, and far quicker
Aperture aperture_table_at(const ApertureTable *table, double distance);
