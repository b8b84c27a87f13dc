// SPDX-License-Identifier: GPL-3.0-or-later
// The filters of one input, by least squares in the time domain: conjugate gradients with
// transforms, preconditioned by the per-frequency inverse. Never on the audio thread.
//
// Over filters c of `taps` taps, one per loudspeaker, it minimises the sum over frequency of
//     |rows c|^2 + penalty |c|^2 - 2 Re(conj(pull) c).
// The rows of many poses are given by the sum of their products instead.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/transaural/design/spectra.h"

typedef struct {
    size_t loudspeakers, taps;
    RealFft *fft; // at least taps + the plant's taps - 1 points, so that nothing wraps

    // The problem, for the caller to fill.
    double complex *rows; // [(loudspeaker * EARS + ear) * bins + bin]: the weighted plant, near 1
    double complex *products; // or NULL. [bin][loudspeaker][loudspeaker]: for conj(rows) rows
    double *penalty;          // [bin], above 0
    double complex *pull;     // [loudspeaker * bins + bin]

    double *filters;         // [loudspeaker * taps + tap]: the solution so far
    double complex *spectra; // [loudspeaker * bins + bin]: of the solution, after either solver

    double damping; // added to the penalty in `inverse`
    double complex *at_ears, *inverse;
    double *residual, *direction, *image;
} InverseProblem;

// With either `products` or `rows`. NULL without memory.
InverseProblem *inverse_problem_create(size_t loudspeakers, size_t taps, RealFft *fft,
                                       bool by_products);
void inverse_problem_destroy(InverseProblem *problem);

// The solution with no limit on length; leaves `filters` alone.
void inverse_problem_solve_per_frequency(InverseProblem *problem);
// Makes `spectra`, which may be too long, the solution with no limit on length, and starts from
// them cut short.
void inverse_problem_aim_at_spectra(InverseProblem *problem);
// Improves `filters`, until they have converged or for this many iterations.
void inverse_problem_iterate(InverseProblem *problem, size_t iterations);
