// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/experiments/jitter_study.h"

size_t study_lifter_width(size_t index) {
    return (size_t)lround(4 * exp2((double)index / 3));
}

size_t study_slip_eighths(size_t index) {
    return (size_t)1 << index;
}

double study_error_db(JitterError error, ErrorReading reading) {
    return reading == READING_MAGNITUDE ? error.magnitude_db : error.complex_db;
}

size_t study_worst_position(const JitterTrials *trials, ErrorReading reading) {
    size_t worst = 0;
    for (size_t i = 1; i < STUDY_POSITIONS; i++)
        if (study_error_db(trials->by_position[i], reading) >
            study_error_db(trials->by_position[worst], reading))
            worst = i;
    return worst;
}

size_t study_best_width_index(const LifterCurve *curve, ErrorReading reading) {
    size_t best = 0;
    for (size_t i = 1; i < STUDY_WIDTHS; i++)
        if (study_error_db(curve->after[i], reading) < study_error_db(curve->after[best], reading))
            best = i;
    return best;
}

double study_best_gain_db(const LifterCurve *curve, ErrorReading reading) {
    return study_error_db(curve->before, reading) -
           study_error_db(curve->after[study_best_width_index(curve, reading)], reading);
}

static Cepstrum *slip_in_middle(JitterBench *bench, JitterModel model, size_t eighths,
                                double *response) {
    return jitter_measure(bench, model, JITTER_FRAMES / 2, eighths, response)
               ? cepstrum_create(response, bench->excitation->frames)
               : NULL;
}

static bool try_widths(JitterBench *bench, JitterModel model, size_t eighths, LifterWindow window,
                       LifterCurve *curve) {
    double response[JITTER_FRAMES];
    Cepstrum *const cepstrum = slip_in_middle(bench, model, eighths, response);
    if (!cepstrum)
        return false;
    curve->before = jitter_error(bench, response);
    for (size_t i = 0; i < STUDY_WIDTHS; i++) {
        cepstrum_lifter(cepstrum, window, study_lifter_width(i), response);
        curve->after[i] = jitter_error(bench, response);
    }
    cepstrum_destroy(cepstrum);
    return true;
}

static bool run_trials(JitterBench *low_pass, JitterBench *head, JitterModel model,
                       JitterTrials *trials) {
    double response[JITTER_FRAMES];
    for (size_t frame = 0; frame < STUDY_POSITIONS; frame++) {
        if (!jitter_measure(low_pass, model, frame, 1, response))
            return false;
        trials->by_position[frame] = jitter_error(low_pass, response);
    }
    for (LifterWindow window = 0; window < LIFTER_COUNT; window++)
        if (!try_widths(low_pass, model, 1, window, &trials->low_pass[window]))
            return false;
    for (size_t slip = 0; slip < STUDY_SLIPS; slip++)
        if (!try_widths(head, model, study_slip_eighths(slip), LIFTER_HAMMING, &trials->head[slip]))
            return false;
    return true;
}

static bool keep_examples(JitterBench *bench, SignalStudy *study) {
    Cepstrum *const cepstrum = slip_in_middle(bench, JITTER_STEP, 1, study->slipped);
    if (!cepstrum)
        return false;
    const size_t best = study_best_width_index(&study->trials[JITTER_STEP].low_pass[LIFTER_HAMMING],
                                               READING_MAGNITUDE);
    cepstrum_lifter(cepstrum, LIFTER_HAMMING, study_lifter_width(best), study->repaired);
    cepstrum_destroy(cepstrum);
    return jitter_measure(bench, JITTER_STEP, 0, 0, study->truth);
}

static void keep_slopes(const JitterBench *bench, SignalStudy *study) {
    study->frames = bench->excitation->frames;
    study->steepest_slope = jitter_steepest_slope(bench, false);
    study->steepest_fine_slope = jitter_steepest_slope(bench, true);
    for (size_t i = 0; i < study->frames; i++)
        study->slopes[i] = jitter_slope(bench, false, i);
    for (size_t i = 0; i < JITTER_OVERSAMPLING * study->frames; i++)
        study->fine_slopes[i] = jitter_slope(bench, true, i);
}

bool study_signal(SignalKind kind, Response head, SignalStudy *study) {
    JitterBench *const low_pass_bench = jitter_bench_create(kind, (Response){0});
    JitterBench *const head_bench = jitter_bench_create(kind, head);
    bool done = low_pass_bench && head_bench;
    for (JitterModel model = 0; done && model < JITTER_MODEL_COUNT; model++)
        done = run_trials(low_pass_bench, head_bench, model, &study->trials[model]);
    if (done) {
        keep_slopes(low_pass_bench, study);
        done = keep_examples(low_pass_bench, study);
    }
    jitter_bench_destroy(low_pass_bench);
    jitter_bench_destroy(head_bench);
    return done;
}
