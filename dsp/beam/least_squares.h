// SPDX-License-Identifier: GPL-3.0-or-later
// Haneda's reweighted least squares (sections 4-2 and 5-2): a fit to a Hamming-shaped target, in
// which each round weights the directions where the side lobes stood out. Never on the audio
// thread; one thread at a time for each object.
#pragma once

#include "dsp/beam/design.h"

typedef struct LeastSquares LeastSquares;

LeastSquares *least_squares_create(const Radiation *radiation); // NULL without memory
void least_squares_destroy(LeastSquares *solver);

// responses[constraint] is radiation_toward the axis, then toward each null. Fills
// weights[node * drivers + driver], which give 1 along the axis but know of no boost limit.
void least_squares_solve(LeastSquares *solver, const BeamDesign *design,
                         const double complex *const *responses, double complex *weights);
