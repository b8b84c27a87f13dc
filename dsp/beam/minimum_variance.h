// SPDX-License-Identifier: GPL-3.0-or-later
// The weights that send the least power in all while giving 1 along the axis and nothing toward the
// nulls (Haneda, eq. 13), loaded just enough to keep to the boost limit. Never on the audio thread;
// one thread at a time for each object.
#pragma once

#include "dsp/beam/design.h"

typedef struct MinimumVariance MinimumVariance;

// The first chooses among all weights (`sharpest`); the second among mixes of the harmonics up to
// an order (`mv`). NULL without memory.
MinimumVariance *minimum_variance_over_drivers(const Radiation *radiation);
MinimumVariance *minimum_variance_over_harmonics(const Radiation *radiation, size_t order);
void minimum_variance_destroy(MinimumVariance *solver);

// responses[constraint] is radiation_toward the axis, then toward each null. Fills
// weights[node * drivers + driver], within boost_aims[node]. A null that the boost does not reach
// to is made as deep as it allows.
void minimum_variance_solve(MinimumVariance *solver, const double complex *const *responses,
                            size_t constraints, const double *boost_aims, double complex *weights);
