// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/outside_recording.h"

#include "dsp/math/units.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK_FRAMES = 256 };
static const double TURN_BLOCK_S = 0.025;

// A filter that undoes a signal, applied to whole channels of a recording.
typedef struct {
    RealFft *fft;
    double complex *filter; // [fft->bins]
} Undoer;

static void undoer_release(Undoer undoer) {
    real_fft_destroy(undoer.fft);
    free(undoer.filter);
}

// Leaves the signal's spectrum in the transform. The filter is NULL without memory.
static Undoer undoer_begin(const float *signal, size_t signal_frames, size_t recording_frames) {
    Undoer undoer = {real_fft_create(2 * fft_fast_size((signal_frames + recording_frames) / 2 + 1)),
                     NULL};
    if (undoer.fft) {
        undoer.filter = malloc(undoer.fft->bins * sizeof *undoer.filter);
        real_fft_forward_from(undoer.fft, signal, signal_frames);
    }
    return undoer;
}

static const double *undo(Undoer undoer, const Sound *recording, size_t channel) {
    real_fft_forward_from(undoer.fft, recording->samples[channel], recording->frames);
    for (size_t bin = 0; bin < undoer.fft->bins; bin++)
        undoer.fft->spectrum[bin] *= undoer.filter[bin];
    real_fft_inverse(undoer.fft);
    return undoer.fft->time;
}

// Each period that was played becomes a pulse. energies[block] sums them over the channels, from
// one period before the recording began.
static bool sum_pulse_energies(const TakeSignal *signal, const Sound *recording, double *energies) {
    const size_t period = signal->period_frames;
    const Undoer undoer = undoer_begin(signal->unfiltered + period, period, recording->frames);
    for (size_t bin = 0; undoer.filter && bin < undoer.fft->bins; bin++)
        undoer.filter[bin] = cexp(-I * carg(undoer.fft->spectrum[bin])) *
                             fmin((double)bin / (0.02 * (double)undoer.fft->bins), 1); // no rumble
    for (size_t channel = 0; undoer.filter && channel < recording->channels; channel++) {
        const double *const pulses = undo(undoer, recording, channel);
        const size_t size = undoer.fft->size;
        for (size_t i = 0; i < period + recording->frames; i++)
            energies[i / BLOCK_FRAMES] += pow(pulses[(size - period + i) % size], 2);
    }
    const bool done = undoer.filter;
    undoer_release(undoer);
    return done;
}

// Where the pattern of pulses fits best. It may begin before the recording does.
static long match_pulses(const TakeSignal *signal, size_t take_count, const double *energies,
                         long blocks) {
    long best = 0;
    double best_score = 0;
    for (long start = -(long)(take_count * signal->frames / BLOCK_FRAMES); start < blocks;
         start++) {
        double score = 0;
        for (size_t take = 0; take < take_count; take++)
            for (size_t period = 0; period <= signal->plan.repeats; period++) {
                const size_t frame = take * signal->frames + period * signal->period_frames;
                const long block = start + (long)(frame / BLOCK_FRAMES);
                for (long i = block; i <= block + 1; i++)
                    score += i >= 0 && i < blocks ? energies[i] : 0;
            }
        if (score > best_score) {
            best_score = score;
            best = start;
        }
    }
    return (best + 1) * BLOCK_FRAMES - (long)signal->period_frames;
}

// SIZE_MAX when nothing was heard.
static size_t first_arrival_frame(const Take *take) {
    size_t first = SIZE_MAX;
    for (size_t channel = 0; channel < take->responses->channels; channel++)
        if (take->qualities[channel].heard)
            first = min_size(first, (size_t)(response_delay_s(take_response(take, channel)) *
                                                 take->responses->rate_hz +
                                             0.5));
    return first;
}

static size_t lead_frames(double rate_hz, size_t taps) {
    return min_size((size_t)lround(RECORDING_LEAD_S * rate_hz), taps / 4);
}

bool recording_find_start(const TakeSignal *signal, size_t take_count, const Sound *recording,
                          long *first_frame) {
    const size_t blocks = (signal->period_frames + recording->frames) / BLOCK_FRAMES + 1;
    double *const energies = calloc(blocks, sizeof *energies);
    const bool summed = energies && sum_pulse_energies(signal, recording, energies);
    const long strongest = summed ? match_pulses(signal, take_count, energies, (long)blocks) : 0;
    free(energies);

    // Trial takes that begin well before the strongest arrival show the earliest.
    TakeSignal trial = *signal;
    trial.plan.taps = signal->period_frames * 3 / 4;
    const long trial_start = strongest - (long)(signal->period_frames / 4);
    size_t arrival = SIZE_MAX;
    ClockLink link = {0};
    for (size_t index = 0; summed && index < take_count; index++) {
        const size_t played = index * signal->frames;
        Take *const take = take_evaluate(
            &trial, (TakeRecording){recording, trial_start + (long)played, (double)played},
            -INFINITY, &link);
        if (!take)
            return false;
        arrival = min_size(arrival, first_arrival_frame(take));
        take_destroy(take);
    }
    *first_frame = arrival == SIZE_MAX
                       ? 0
                       : trial_start + (long)arrival -
                             (long)lead_frames(signal->plan.rate_hz, signal->plan.taps);
    return summed;
}

// Exact where the signal has power, and falling away where it has a thousandth of its mean.
static void design_inverse(Undoer undoer) {
    const RealFft *const fft = undoer.fft;
    double floor_power = 1e-150;
    for (size_t bin = 0; bin < fft->bins; bin++)
        floor_power += 1e-3 * pow(cabs(fft->spectrum[bin]), 2) / (double)fft->bins;
    for (size_t bin = 0; bin < fft->bins; bin++) {
        const double power = pow(cabs(fft->spectrum[bin]), 2);
        undoer.filter[bin] =
            conj(fft->spectrum[bin]) * power / (power * power + floor_power * floor_power);
    }
}

static double energy_between(Response response, size_t first, size_t end) {
    return response_energy((Response){response.samples + first, end - first, 0});
}

// With no repeats to compare, the noise is the quietest sixteenth of all that was recovered.
static double quietest_power(Response response) {
    const size_t frames = max_size(response.frames / 16, 1);
    double least = INFINITY;
    for (size_t first = 0; first + frames <= response.frames; first += frames)
        least = fmin(least, energy_between(response, first, first + frames));
    return least / (double)frames;
}

static Take *recover_all(const Sound *signal, const Sound *recording) {
    const size_t lags = recording->frames - signal->frames + 1;
    Take *all = take_create(recording->channels, lags, recording->rate_hz);
    const Undoer undoer = undoer_begin(signal->samples[0], signal->frames, recording->frames);
    if (all && undoer.filter) {
        design_inverse(undoer);
        take_inspect_input(all, recording, 0, recording->frames);
        for (size_t channel = 0; channel < recording->channels; channel++) {
            const double *const response = undo(undoer, recording, channel);
            for (size_t i = 0; i < lags; i++)
                all->responses->samples[channel][i] = (float)response[i];
            take_rate_response(all, channel, quietest_power(take_response(all, channel)));
        }
    } else {
        take_destroy(all);
        all = NULL;
    }
    undoer_release(undoer);
    return all;
}

// Too long: sound is cut off, or the recording ends while the response is loud and still falling.
static void check_end(Response whole, size_t end, double noise_power, Take *take, size_t channel) {
    const size_t frames = whole.frames, part = take->responses->frames / 4;
    const double cut_off =
        energy_between(whole, end, frames) - 4 * noise_power * (double)(frames - end);
    const double last = energy_between(whole, frames - part, frames);
    const bool falling = energy_between(whole, frames - 2 * part, frames - part) > 1.5 * last;
    const double late_db = db_from_power(falling ? fmax(cut_off, last) : cut_off) -
                           db_from_power(response_energy(take_response(take, channel)));
    if (take->qualities[channel].heard && late_db > -40)
        take_report_fault(take, FAULT_TOO_LONG, channel, fmin(late_db, 0));
}

Take *recording_deconvolve(const Sound *signal, const Sound *recording, SingleShot *shot) {
    Take *const all = recover_all(signal, recording);
    if (!all)
        return NULL;
    const size_t lags = all->responses->frames, arrival = first_arrival_frame(all);
    const size_t lead = lead_frames(recording->rate_hz, shot->taps ? shot->taps : SIZE_MAX);
    if (shot->first_frame < 0)
        shot->first_frame = arrival == SIZE_MAX || arrival < lead ? 0 : (long)(arrival - lead);
    const size_t first = min_size((size_t)shot->first_frame, lags - 1);
    shot->taps = min_size(shot->taps ? shot->taps : lags, lags - first);

    Take *const take = take_create(recording->channels, shot->taps, recording->rate_hz);
    if (take) {
        take->drift_ppm = NAN;
        take_inspect_input(take, recording, 0, recording->frames);
        for (size_t channel = 0; channel < recording->channels; channel++) {
            const Response whole = take_response(all, channel);
            const double noise_power = quietest_power(whole);
            memcpy(take->responses->samples[channel], whole.samples + first,
                   shot->taps * sizeof(float));
            take_rate_response(take, channel, noise_power);
            check_end(whole, first + shot->taps, noise_power, take, channel);
        }
        take_judge_levels(take, shot->least_snr_db);
    }
    take_destroy(all);
    return take;
}

// Adds the size of what one turn recovers at each lag, from `earliest` on, to sizes[block].
static bool add_turn_sizes(const float *played, size_t frames, const Sound *recording,
                           long earliest, size_t block_frames, size_t blocks, double *sizes) {
    const Undoer undoer = undoer_begin(played, frames, recording->frames);
    const bool done = undoer.filter;
    if (done)
        design_inverse(undoer);
    for (size_t channel = 0; done && channel < recording->channels; channel++) {
        const double *const response = undo(undoer, recording, channel);
        const long size = (long)undoer.fft->size;
        for (size_t block = 0; block < blocks; block++) {
            const long first = earliest + (long)(block * block_frames);
            double energy = 0;
            for (long lag = first; lag < first + 2 * (long)block_frames; lag++)
                energy += pow(response[(lag % size + size) % size], 2);
            sizes[block] += sqrt(sqrt(energy)); // so that a quiet loudspeaker has a say
        }
    }
    undoer_release(undoer);
    return done;
}

bool recording_find_turns(const Sound *signal, const SweepLayout *layout, const Sound *recording,
                          long *start_frame) {
    const size_t block_frames = (size_t)(TURN_BLOCK_S * recording->rate_hz);
    size_t first = SIZE_MAX, end = 0;
    for (size_t i = 0; i < layout->count; i++) {
        first = min_size(first, layout->turns[i].first_frame);
        end = max_size(end, layout->turns[i].end_frame);
    }
    const size_t blocks = (max_size(recording->frames + first, end) - end) / block_frames + 1;
    double *const sizes = calloc(blocks, sizeof *sizes);
    bool done = sizes;
    for (const SweepTurn *turn = layout->turns; done && turn < layout->turns + layout->count;
         turn++)
        done = add_turn_sizes(signal->samples[turn->channel] + turn->first_frame,
                              turn->end_frame - turn->first_frame, recording,
                              (long)(turn->first_frame - first), block_frames, blocks, sizes);
    size_t best = 0;
    for (size_t block = 1; done && block < blocks; block++)
        best = sizes[block] > sizes[best] ? block : best;
    *start_frame = ((long)best - 2) * (long)block_frames - (long)first;
    free(sizes);
    return done;
}
