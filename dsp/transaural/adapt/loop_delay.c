// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/loop_delay.h"

#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

// A peak over the correlation's root mean square. Chance reaches about 5.
#define MIN_PROMINENCE 9
#define WHITENING_FLOOR 1e-5 // of the mean power, so that empty bands stay empty
enum { SMOOTHED_BINS = 64 };

typedef struct {
    RealFft *fft;
    size_t lags;
    double complex *predicted, *heard; // [ear][bin]
    double *strength;                  // [lag]: the squared prominence, summed over both ears
} Search;

static void predict(Search *search, const FilterMatrix *model, const Sound *feeds) {
    RealFft *fft = search->fft;
    double complex *feed = search->heard; // not in use yet
    for (size_t speaker = 0; speaker < model->inputs; speaker++) {
        real_fft_forward_from(fft, feeds->samples[speaker], feeds->frames);
        memcpy(feed, fft->spectrum, fft->bins * sizeof *feed);
        for (size_t ear = 0; ear < EARS; ear++) {
            const Filter *path = filter_matrix_path(model, speaker, ear);
            real_fft_forward_from(fft, path->samples, path->taps);
            for (size_t bin = 0; bin < fft->bins; bin++)
                search->predicted[ear * fft->bins + bin] += times(feed[bin], fft->spectrum[bin]);
        }
    }
}

// Tapered, because the edges of two recordings correlate whatever is in them.
static double taper(size_t frame, size_t frames) {
    const double edge = (double)min_size(frame, frames - 1 - frame) / (0.05 * (double)frames);
    return edge < 1 ? edge * edge * (3 - 2 * edge) : 1;
}

static double listen(Search *search, const Sound *microphones, size_t ear, size_t start_frame) {
    RealFft *fft = search->fft;
    double energy = 0;
    memset(fft->time, 0, fft->size * sizeof *fft->time);
    for (size_t frame = 0; frame < microphones->frames; frame++) {
        const double sample = microphones->samples[ear][frame];
        energy += sample * sample;
        fft->time[start_frame + frame] = sample * taper(frame, microphones->frames);
    }
    real_fft_forward(fft);
    memcpy(search->heard + ear * fft->bins, fft->spectrum, fft->bins * sizeof *fft->spectrum);
    return energy;
}

// Leaves the correlation in the transform's time signal.
static void correlate(RealFft *fft, const double complex *predicted, const double complex *heard) {
    const BinRange all = {0, fft->bins};
    const double predicted_floor = WHITENING_FLOOR * mean_power(predicted, all) + 1e-30;
    const double heard_floor = WHITENING_FLOOR * mean_power(heard, all) + 1e-30;
    for (size_t first = 0; first < fft->bins; first += SMOOTHED_BINS) {
        const BinRange part = {first, min_size(first + SMOOTHED_BINS, fft->bins)};
        const double scale = 1 / sqrt((mean_power(predicted, part) + predicted_floor) *
                                      (mean_power(heard, part) + heard_floor));
        for (size_t bin = part.first; bin < part.end; bin++)
            fft->spectrum[bin] = scale * conjugate_times(predicted[bin], heard[bin]);
    }
    real_fft_inverse(fft);
}

// Adds one microphone's correlation to the strengths. True if it has a peak. Chance correlation
// follows the programme's loudness, so a peak is judged against its own surroundings too.
static bool weigh_lags(Search *search) {
    const double *correlation = search->fft->time;
    const size_t stretch = search->lags / 8 + 1;
    double overall = 1e-60, strongest = 0;
    for (size_t lag = 0; lag < search->lags; lag++)
        overall += correlation[lag] * correlation[lag] / (double)search->lags;
    for (size_t first = 0; first < search->lags; first += stretch) {
        const size_t end = min_size(first + stretch, search->lags);
        double nearby = 0;
        for (size_t lag = first; lag < end; lag++)
            nearby += correlation[lag] * correlation[lag] / (double)(end - first);
        for (size_t lag = first; lag < end; lag++) {
            const double strength = correlation[lag] * correlation[lag] / fmax(overall, nearby);
            search->strength[lag] += strength;
            strongest = fmax(strongest, strength);
        }
    }
    return strongest > MIN_PROMINENCE * MIN_PROMINENCE;
}

static double predicted_energy(Search *search, size_t ear, size_t start_frame, size_t frames) {
    RealFft *fft = search->fft;
    memcpy(fft->spectrum, search->predicted + ear * fft->bins, fft->bins * sizeof *fft->spectrum);
    real_fft_inverse(fft);
    double energy = 1e-30;
    for (size_t frame = start_frame; frame < start_frame + frames; frame++)
        energy += fft->time[frame] * fft->time[frame];
    return energy;
}

static void search_lags(Search *search, const Sound *microphones, size_t start_frame,
                        size_t delay_in_use_frames, LoopDelay *found) {
    const size_t bins = search->fft->bins;
    double heard_energy[EARS];
    for (size_t ear = 0; ear < EARS; ear++) {
        heard_energy[ear] = listen(search, microphones, ear, start_frame);
        correlate(search->fft, search->predicted + ear * bins, search->heard + ear * bins);
        found->heard[ear] = weigh_lags(search);
    }
    // Behind a good canceller, a microphone at the wrong ear hears none of its own channel.
    for (size_t ear = 0; ear < EARS; ear++)
        if (!found->heard[ear]) {
            correlate(search->fft, search->predicted + (1 - ear) * bins,
                      search->heard + ear * bins);
            found->heard[ear] = weigh_lags(search);
        }
    size_t best = 0;
    for (size_t lag = 0; lag < search->lags; lag++)
        best = search->strength[lag] > search->strength[best] ? lag : best;
    found->delay_frames = best;
    found->moved = search->strength[best] > 4 * search->strength[delay_in_use_frames];
    const size_t lag =
        found->heard[LEFT_EAR] || found->heard[RIGHT_EAR] ? best : delay_in_use_frames;
    for (size_t ear = 0; ear < EARS; ear++)
        found->gain[ear] = sqrt(heard_energy[ear] / predicted_energy(search, ear, start_frame - lag,
                                                                     microphones->frames));
}

bool loop_delay_find(const FilterMatrix *model, const Sound *feeds, const Sound *microphones,
                     size_t lead_frames, size_t delay_in_use_frames, LoopDelay *found) {
    const size_t start_frame = feeds->frames - microphones->frames;
    Search search = {.fft =
                         real_fft_create(2 * fft_fast_size((feeds->frames + lead_frames) / 2 + 1)),
                     .lags = start_frame - filter_matrix_longest_taps(model) + 1};
    if (!search.fft)
        return false;
    search.predicted = calloc(EARS * search.fft->bins, sizeof *search.predicted);
    search.heard = calloc(EARS * search.fft->bins, sizeof *search.heard);
    search.strength = calloc(search.lags, sizeof *search.strength);
    const bool ready = search.predicted && search.heard && search.strength;
    if (ready) {
        predict(&search, model, feeds);
        search_lags(&search, microphones, start_frame + lead_frames, delay_in_use_frames, found);
    }
    real_fft_destroy(search.fft);
    free(search.predicted);
    free(search.heard);
    free(search.strength);
    return ready;
}
