// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/learnt.h"

#include "dsp/math/arrival.h"
#include "dsp/math/units.h"
#include "dsp/signal/resample.h"
#include "dsp/transaural/adapt/crosscorrelation.h"

// The thesis aims at a gain of 1 into the microphones, however far their preamplifier is turned
// down. White noise gets no more than this through its filters.
#define MAX_CROSSCORRELATION_GAIN 2.0

const char *const adapt_method_names[] = {"off", "full", "crosscorrelation", NULL};

void learnt_release(Learnt *learnt) {
    filter_matrix_destroy(learnt->responses);
    pose_set_destroy(learnt->poses);
    *learnt = (Learnt){0};
}

static FilterMatrix *refit_inverses(const FilterMatrix *inverses, double delay_s,
                                    const Recipe *recipe) {
    const size_t taps = recipe->spec.taps;
    FilterMatrix *fitted = filter_matrix_create(EARS, EARS, taps, recipe->rate_hz);
    for (size_t path = 0; fitted && path < EARS * EARS; path++)
        add_delayed(fitted->paths[path].samples, taps, inverses->paths[path].samples,
                    inverses->paths[path].taps,
                    (double)recipe->spec.delay_frames - delay_s * recipe->rate_hz, 1);
    return fitted;
}

bool learnt_fit(const Learnt *learnt, const Recipe *recipe, Learnt *fitted, Error *error) {
    FilterMatrix *responses = resample_filters(learnt->responses, NULL, recipe->rate_hz, NULL);
    if (!responses)
        return error_no_memory(error);
    *fitted = (Learnt){.method = learnt->method, .responses = responses};
    if (learnt->poses && !(fitted->poses = pose_set_resample(learnt->poses, recipe->rate_hz))) {
        learnt_release(fitted);
        return error_no_memory(error);
    }
    if (learnt->method != ADAPT_CROSSCORRELATION)
        return true;
    fitted->responses = refit_inverses(responses, learnt->delay_s, recipe);
    fitted->delay_s = (double)recipe->spec.delay_frames / recipe->rate_hz;
    filter_matrix_destroy(responses);
    return fitted->responses || error_no_memory(error);
}

static double clipped_mean_power(const RealFft *fft, double ceiling) {
    double sum = 0;
    for (size_t bin = 0; bin < fft->bins; bin++)
        sum += fmin(power_of(fft->spectrum[bin]), ceiling);
    return sum / (double)fft->bins;
}

// The inverses grow without limit where the loudspeakers give nothing. Turning the whole filter
// down for that would silence it, so its peaks are cut off until both limits are met.
static void cut_peaks(RealFft *fft, const Filter *filter, double max_boost_db) {
    real_fft_forward_from(fft, filter->samples, filter->taps);
    double ceiling = pow(10, (max_boost_db - 1) / 10);
    while (clipped_mean_power(fft, ceiling) > MAX_CROSSCORRELATION_GAIN * MAX_CROSSCORRELATION_GAIN)
        ceiling *= 0.8;
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] /= sqrt(fmax(power_of(fft->spectrum[bin]) / ceiling, 1));
    real_fft_inverse(fft);
    for (size_t tap = 0; tap < filter->taps; tap++)
        filter->samples[tap] = (float)fft->time[tap];
}

static FilterMatrix *crosscorrelation_filters(const FilterMatrix *inverses, const Recipe *recipe,
                                              Error *error) {
    FilterMatrix *filters = filter_matrix_create(EARS, EARS, recipe->spec.taps, recipe->rate_hz);
    RealFft *fft = real_fft_create(next_power_of_two(4 * recipe->spec.taps));
    const bool ready = (filters && fft) || error_no_memory(error);
    if (ready)
        crosscorrelation_mix(inverses, recipe->weights, filters);
    for (size_t ear = 0; ready && ear < EARS; ear++)
        cut_peaks(fft, filter_matrix_path(filters, ear, ear), recipe->spec.max_boost_db);
    real_fft_destroy(fft);
    if (ready && canceller_limit_boost(filters, recipe->spec.max_boost_db, error))
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}

FilterMatrix *learnt_filters(const Learnt *learnt, const Recipe *recipe, Error *error) {
    if (learnt->method == ADAPT_CROSSCORRELATION)
        return crosscorrelation_filters(learnt->responses, recipe, error);
    OwnPaths own;
    if (!own_paths_find(learnt->responses, recipe->spec.band, &recipe->own, &own, error))
        return NULL;
    return learnt->poses ? canceller_design_for_poses(learnt->poses, &own, &recipe->spec, error)
                         : canceller_design(learnt->responses, &own, &recipe->spec, error);
}
