// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/calibration/deviation.h"

#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

static const double USUAL_GAIN = 0.15, USUAL_DELAY_S = 15e-6;
static const double FIRST_RESONANCE_HZ = 100, RESONANCE_Q = 1;
// Drivers differ most about their own resonance, in the bass.
static const double BASS_HZ = 300, USUAL_BASS = 0.06, USUAL_RIPPLE = 0.012;

static double complex term_at(size_t term, double frequency_hz) {
    if (term == TERM_GAIN)
        return USUAL_GAIN;
    if (term == TERM_DELAY)
        return -2 * M_PI * I * frequency_hz * USUAL_DELAY_S;
    const size_t index = (term - TERM_FIRST_RESONANCE) / 2;
    const double resonance_hz = FIRST_RESONANCE_HZ * exp2((double)index / 2);
    const double complex s = I * frequency_hz / resonance_hz;
    const double complex low_pass = 1 / (s * s + s / RESONANCE_Q + 1);
    const double size = resonance_hz < BASS_HZ ? USUAL_BASS : USUAL_RIPPLE;
    // The low-pass is a change of a resonance's frequency, the band-pass one of its damping.
    return size * ((term - TERM_FIRST_RESONANCE) % 2 ? low_pass : low_pass * s / RESONANCE_Q);
}

double complex deviation_at(const Terms *amounts, double frequency_hz) {
    double complex sum = 0;
    for (size_t term = 0; term < TERMS; term++)
        sum += amounts->of[term] * term_at(term, frequency_hz);
    return sum;
}

double deviation_delay_s(const Terms *amounts) {
    return amounts->of[TERM_DELAY] * USUAL_DELAY_S;
}

void term_table_init(TermTable *table, const DirectSound *sound) {
    table->tones = sound->tones;
    for (size_t term = 0; term < TERMS; term++)
        for (size_t tone = 0; tone < sound->tones; tone++)
            table->terms[term].at[tone] = term_at(term, sound->frequencies_hz[tone]);
}

void evidence_add(Evidence *total, const Evidence *part) {
    for (size_t a = 0; a < TERMS; a++) {
        total->sums.of[a] += part->sums.of[a];
        for (size_t b = 0; b <= a; b++)
            total->gram[a][b] += part->gram[a][b];
    }
}

static void factor(const Evidence *evidence, double complex *factored) {
    for (size_t a = 0; a < TERMS; a++)
        for (size_t b = 0; b <= a; b++)
            factored[a * TERMS + b] = evidence->gram[a][b] + (a == b);
    hermitian_factor(factored, TERMS);
}

static Terms solve(const double complex *factored, Terms sums) {
    double complex solution[TERMS];
    for (size_t term = 0; term < TERMS; term++)
        solution[term] = sums.of[term];
    hermitian_solve(factored, TERMS, solution);
    Terms amounts;
    for (size_t term = 0; term < TERMS; term++)
        amounts.of[term] = creal(solution[term]);
    return amounts;
}

Terms evidence_solve(const Evidence *evidence) {
    double complex factored[TERMS * TERMS];
    factor(evidence, factored);
    return solve(factored, evidence->sums);
}

double evidence_variance_at(const Evidence *evidence, double frequency_hz) {
    double complex factored[TERMS * TERMS], solution[TERMS];
    factor(evidence, factored);
    for (size_t term = 0; term < TERMS; term++)
        solution[term] = term_at(term, frequency_hz);
    hermitian_solve(factored, TERMS, solution);
    double variance = 0;
    for (size_t term = 0; term < TERMS; term++)
        variance += creal(conjugate_times(term_at(term, frequency_hz), solution[term]));
    return variance;
}

double deviation_fit_product(const DeviationFit *fit, const Tones *a, const Tones *b) {
    double sum = 0;
    for (size_t tone = 0; tone < fit->table->tones; tone++)
        sum += fit->weights[tone] * creal(conjugate_times(a->at[tone], b->at[tone]));
    return sum;
}

static void subtract(const DeviationFit *fit, double amount, const Tones *shape, Tones *values) {
    for (size_t tone = 0; tone < fit->table->tones; tone++)
        values->at[tone] -= amount * shape->at[tone];
}

// A misplacement looks different from each microphone, so it is no part of the deviation.
static Tones without_misplacement(const DeviationFit *fit, Tones values) {
    subtract(fit,
             fit->misplacement_weight * deviation_fit_product(fit, &fit->misplacement, &values),
             &fit->misplacement, &values);
    return values;
}

static Terms sums_of(const DeviationFit *fit, const Tones *values) {
    const Tones left = without_misplacement(fit, *values);
    Terms sums;
    for (size_t term = 0; term < TERMS; term++)
        sums.of[term] = deviation_fit_product(fit, &fit->table->terms[term], &left);
    return sums;
}

void deviation_fit_prepare(DeviationFit *fit) {
    fit->misplacement_weight =
        1 / (1 + deviation_fit_product(fit, &fit->misplacement, &fit->misplacement));
    for (size_t a = 0; a < TERMS; a++) {
        const Terms row = sums_of(fit, &fit->table->terms[a]);
        for (size_t b = 0; b <= a; b++)
            fit->evidence.gram[a][b] = row.of[b];
    }
    factor(&fit->evidence, fit->factored);
}

Evidence deviation_fit_evidence(const DeviationFit *fit, const Tones *values) {
    Evidence evidence = fit->evidence;
    evidence.sums = sums_of(fit, values);
    return evidence;
}

Tones deviation_fit_residue(const DeviationFit *fit, const Tones *values, Terms *amounts) {
    const Terms found = solve(fit->factored, sums_of(fit, values));
    Tones left = *values;
    for (size_t term = 0; term < TERMS; term++)
        subtract(fit, found.of[term], &fit->table->terms[term], &left);
    if (amounts)
        *amounts = found;
    return without_misplacement(fit, left);
}
