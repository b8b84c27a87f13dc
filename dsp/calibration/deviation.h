// SPDX-License-Identifier: GPL-3.0-or-later
// A driver's deviation from the others, as the logarithm of its response: a gain, a delay, and
// broad resonances every half octave. Each term has a usual size, so where a take says little the
// fit falls back on the gain and the delay. The terms are causal, so a short filter undoes them.
// Any thread but the audio thread.
#pragma once

#include "dsp/calibration/direct_sound.h"

enum { TERM_GAIN, TERM_DELAY, TERM_FIRST_RESONANCE, TERMS = TERM_FIRST_RESONANCE + 2 * 15 };

// A number for each term; amounts are in units of the terms' usual sizes.
typedef struct {
    double of[TERMS];
} Terms;

double complex deviation_at(const Terms *amounts, double frequency_hz);
double deviation_delay_s(const Terms *amounts);

typedef struct {
    size_t tones;
    Tones terms[TERMS];
} TermTable;

void term_table_init(TermTable *table, const DirectSound *sound);

// Normal equations, without the usual sizes. Those of several takes add up.
typedef struct {
    double gram[TERMS][TERMS]; // the lower triangle
    Terms sums;
} Evidence;

void evidence_add(Evidence *total, const Evidence *part);
Terms evidence_solve(const Evidence *evidence);
// Of the solution's deviation.
double evidence_variance_at(const Evidence *evidence, double frequency_hz);

// Fits what is heard from one place on the sphere.
typedef struct {
    // Given.
    const TermTable *table;
    double weights[MAX_TONES]; // one over each value's variance
    Tones misplacement;        // what the usual error in a driver's place would look like

    double misplacement_weight;
    Evidence evidence; // its sums are left at zero
    double complex factored[TERMS * TERMS];
} DeviationFit;

// Once the given fields are set.
void deviation_fit_prepare(DeviationFit *fit);
Evidence deviation_fit_evidence(const DeviationFit *fit, const Tones *values);
// The values less the terms and the misplacement that fit them. `amounts` may be NULL.
Tones deviation_fit_residue(const DeviationFit *fit, const Tones *values, Terms *amounts);
// The weighted inner product. That of some values with their residue is their chi-square.
double deviation_fit_product(const DeviationFit *fit, const Tones *a, const Tones *b);
