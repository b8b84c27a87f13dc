// SPDX-License-Identifier: GPL-3.0-or-later
// The delay and gain that each driver of a line array needs to form a virtual source. The array
// lies on the y axis, centred, with its first driver at the lowest y, and faces +x. Safe on the
// audio thread.
#pragma once

#include "dsp/wavefront/aperture.h"

#include <complex.h>

typedef struct {
    size_t drivers;
    double spacing_m, speed_of_sound_m_s;
} LineArray;

typedef struct {
    double x_m, y_m; // x > 0: a focus in front. x < 0: a source behind
    bool plane;      // in its place, a plane wave along the line through it and the array's centre
} VirtualSource;

typedef struct {
    double delay_s, gain;
} DriverFeed;

double line_array_driver_y_m(const LineArray *array, size_t driver);
// The delay at the array's centre, wherever the source is. No driver's is over twice this.
double line_array_centre_delay_s(const LineArray *array);

// A driver's sound at a point off the line, relative to that of one at the array's centre.
double complex line_array_response(const LineArray *array, size_t driver, double x_m, double y_m,
                                   double frequency_hz);

// Above this a grating lobe appears.
double driving_aliasing_hz(const LineArray *array, VirtualSource source);
Aperture driving_aperture(const LineArray *array, const ApertureTable *table, VirtualSource source);
// Fills feeds[drivers]. The squares of the gains add up to 1 at most.
void driving_compute(const LineArray *array, const ApertureTable *table, VirtualSource source,
                     DriverFeed *feeds);

// What makes a subwoofer at the array's centre sound like feeds[drivers] at the crossover: at a
// focus, or else ahead of the array where the wave travels.
DriverFeed driving_subwoofer(const LineArray *array, VirtualSource source, const DriverFeed *feeds,
                             double crossover_hz);
