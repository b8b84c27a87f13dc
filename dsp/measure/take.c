// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/take.h"

#include "dsp/math/units.h"
#include "dsp/measure/take_checks.h"

#include <stdlib.h>

static const double GREATEST_SNR_DB = 150; // beyond what 32-bit samples hold
// Noise alone peaks some 13 dB over its mean power, and more where it is uneven in time.
static const double HEARD_PEAK_TO_NOISE_DB = 24, FAINTEST_INPUT_DB = -140;
static const double GREATEST_DISTORTION_DB = -20;
// The end of the period holds the ringing that comes before a response with no delay.
enum { PRE_RINGING_FRAMES = 128 };

Take *take_create(size_t channels, size_t taps, double rate_hz) {
    Take *const take = calloc(1, sizeof *take);
    if (!take)
        return NULL;
    take->responses = sound_create(channels, taps, rate_hz);
    take->qualities = calloc(channels, sizeof *take->qualities);
    if (take->responses && take->qualities)
        return take;
    take_destroy(take);
    return NULL;
}

void take_destroy(Take *take) {
    if (!take)
        return;
    sound_destroy(take->responses);
    free(take->qualities);
    free(take);
}

void takes_destroy(Take *const *takes, size_t count) {
    for (size_t i = 0; i < count; i++)
        take_destroy(takes[i]);
}

Response take_response(const Take *take, size_t channel) {
    const Sound *const responses = take->responses;
    return (Response){responses->samples[channel], responses->frames, responses->rate_hz};
}

size_t take_best_channel(const Take *take) {
    size_t best = 0;
    for (size_t channel = 1; channel < take->responses->channels; channel++) {
        const PathQuality *const rival = &take->qualities[channel];
        if (rival->heard &&
            (!take->qualities[best].heard || rival->snr_db > take->qualities[best].snr_db))
            best = channel;
    }
    return best;
}

static double noise_energy(const Take *take, size_t channel) {
    return response_energy(take_response(take, channel)) /
           (1 + pow(10, take->qualities[channel].snr_db / 10));
}

bool takes_agree(const Take *a, const Take *b) {
    for (size_t channel = 0; channel < a->responses->channels; channel++) {
        if (!a->qualities[channel].heard && !b->qualities[channel].heard)
            continue;
        double difference = 0;
        for (size_t i = 0; i < a->responses->frames; i++)
            difference +=
                pow(a->responses->samples[channel][i] - b->responses->samples[channel][i], 2);
        if (difference > 4 * (noise_energy(a, channel) + noise_energy(b, channel)) +
                             TIME_VARIANCE_SHARE * response_energy(take_response(a, channel)))
            return false;
    }
    return true;
}

void take_report_fault(Take *take, TakeFault fault, size_t channel, double size_db) {
    if (take->fault != FAULT_NONE && take->fault <= fault)
        return;
    take->fault = fault;
    take->fault_channel = channel;
    take->fault_db = size_db;
}

void take_inspect_input(Take *take, const Sound *recording, size_t first_frame, size_t frames) {
    const size_t end = min_size(first_frame + frames, recording->frames);
    for (size_t channel = 0; channel < recording->channels; channel++) {
        float peak = 0;
        for (size_t i = first_frame; i < end; i++) {
            if (!isfinite(recording->samples[channel][i]))
                take_report_fault(take, FAULT_NOT_FINITE, channel, 0);
            peak = fmaxf(peak, fabsf(recording->samples[channel][i]));
        }
        take->qualities[channel].input_peak_db = db_from_gain(peak);
        if (peak >= CLIPPING_LEVEL)
            take_report_fault(take, FAULT_CLIPPED, channel, db_from_gain(peak));
    }
}

void take_rate_response(Take *take, size_t channel, double noise_power) {
    const Response response = take_response(take, channel);
    const double noise = noise_power * (double)response.frames;
    const double signal = fmax(response_energy(response) - noise, 1e-3 * noise);
    const double peak_db = db_from_gain(response.samples[response_peak_frame(response)]);
    PathQuality *const quality = &take->qualities[channel];
    quality->snr_db = fmin(db_from_power(signal) - db_from_power(noise), GREATEST_SNR_DB);
    quality->peak_to_noise_db = fmin(peak_db - db_from_power(noise_power), GREATEST_SNR_DB);
    // Hum that happens to repeat with the period has no noise, but no peak either.
    const double crest_db =
        peak_db - db_from_power(response_energy(response) / (double)response.frames);
    quality->heard = quality->peak_to_noise_db > HEARD_PEAK_TO_NOISE_DB && crest_db > 6 &&
                     quality->input_peak_db > FAINTEST_INPUT_DB;
}

void take_judge_levels(Take *take, double least_snr_db) {
    const size_t best = take_best_channel(take);
    if (!take->qualities[best].heard)
        take_report_fault(take, FAULT_SILENT, best, 0);
    if (take->qualities[best].snr_db < least_snr_db)
        take_report_fault(take, FAULT_NOISY, best, take->qualities[best].snr_db);
}

typedef struct {
    const TakeSignal *signal;
    const Hum *hums; // [channel]; or NULL
    double delay_left_frames;
    double *mean, *work; // [period]
} Workspace;

typedef struct {
    double kept, spare; // energies of the response's taps, and of the rest of the period
    double overhang;    // the part of `spare` before where a sweep's harmonics land
    size_t spare_frames;
} Energies;

static size_t harmonics_from(const TakeSignal *signal) {
    return signal->period_frames * 13 / 16;
}

// In place, to true gain. An input's offset would add a constant, which the spare part reveals.
static bool deconvolve(const Workspace *space, double *period, Energies *energies) {
    const TakeSignal *const signal = space->signal;
    const size_t taps = signal->plan.taps, spare_end = signal->period_frames - PRE_RINGING_FRAMES;
    if (!excitation_deconvolve(signal->excitation, period))
        return false;
    double constant = 0;
    for (size_t i = taps; i < spare_end; i++)
        constant += period[i] / (double)(spare_end - taps);
    *energies = (Energies){.spare_frames = spare_end - taps};
    for (size_t i = 0; i < signal->period_frames; i++) {
        period[i] = (period[i] - constant) / signal->gain;
        if (i < spare_end)
            *(i < taps ? &energies->kept : &energies->spare) += period[i] * period[i];
        if (i >= taps && i < harmonics_from(signal))
            energies->overhang += period[i] * period[i];
    }
    return true;
}

// What is left of the repeats' differences in their mean.
static bool estimate_noise(const Workspace *space, const float *samples, Energies *noise) {
    const size_t period = space->signal->period_frames, repeats = space->signal->plan.repeats;
    *noise = (Energies){0};
    for (size_t repeat = 1; repeat <= repeats; repeat++) {
        for (size_t i = 0; i < period; i++)
            space->work[i] = samples[repeat * period + i] - space->mean[i];
        Energies deviation;
        if (!deconvolve(space, space->work, &deviation))
            return false;
        noise->kept += deviation.kept / (double)(repeats * (repeats - 1));
        noise->spare += deviation.spare / (double)(repeats * (repeats - 1));
        noise->overhang += deviation.overhang / (double)(repeats * (repeats - 1));
    }
    return true;
}

// Hum that repeats with the period is as strong after the response as in it. What is found there
// beyond the random noise is put down to the hum, as far as the hum can account for it.
static void add_hum(const TakeSignal *signal, Hum hum, Energies found, Energies *noise) {
    const double power =
        clamp((found.spare - noise->spare) / (double)found.spare_frames, 0, hum.response_power);
    noise->kept += power * (double)signal->plan.taps;
    noise->spare += power * (double)found.spare_frames;
    noise->overhang += power * (double)(harmonics_from(signal) - signal->plan.taps);
}

static void check_spare_part(const TakeSignal *signal, Energies found, Energies noise, Take *take,
                             size_t channel) {
    // A sweep's harmonics gather in the spare part; those of an MLS are spread over the period.
    const double spread = signal->plan.kind == SIGNAL_MLS
                              ? (double)signal->period_frames / (double)found.spare_frames
                              : 1;
    const double size_db =
        db_from_power(spread * (found.spare - 4 * noise.spare)) - db_from_power(found.kept);
    if (size_db > GREATEST_DISTORTION_DB)
        take_report_fault(take, FAULT_DISTORTED, channel, size_db);
    const double overhang = found.overhang - 4 * noise.overhang;
    if (signal->plan.kind != SIGNAL_MLS && overhang > LATE_SOUND_SHARE * found.kept &&
        found.overhang > 0.8 * found.spare)
        take_report_fault(take, FAULT_TOO_LONG, channel,
                          fmin(db_from_power(overhang / found.kept), 0));
}

static void average_repeats(const Workspace *space, float *samples) {
    const TakeSignal *const signal = space->signal;
    const size_t period = signal->period_frames, repeats = signal->plan.repeats;
    const size_t quiet_from = signal->sounding_frames + signal->plan.taps;
    double offset = 0;
    for (size_t i = quiet_from; i < signal->frames; i++)
        offset += samples[i] / (double)(signal->frames - quiet_from);
    for (size_t i = 0; i < signal->frames; i++)
        samples[i] -= (float)offset;
    for (size_t i = 0; i < period; i++) {
        double sum = 0;
        for (size_t repeat = 1; repeat <= repeats; repeat++)
            sum += samples[repeat * period + i];
        space->mean[i] = sum / (double)repeats;
    }
}

static void store_response(const double *period, Take *take, size_t channel) {
    for (size_t i = 0; i < take->responses->frames; i++)
        take->responses->samples[channel][i] = (float)period[i];
}

static bool evaluate_channel(const Workspace *space, float *samples, Take *take, size_t channel) {
    const TakeSignal *const signal = space->signal;
    const Hum hum = space->hums ? space->hums[channel] : (Hum){0};
    Energies noise, found;
    average_repeats(space, samples);
    if (!estimate_noise(space, samples, &noise))
        return false;
    for (size_t i = 0; i < signal->period_frames; i++)
        space->work[i] = space->mean[i];
    if (!deconvolve(space, space->work, &found))
        return false;
    store_response(space->work, take, channel);
    add_hum(signal, hum, found, &noise);
    const double noise_power = noise.kept / (double)signal->plan.taps;
    take_rate_response(take, channel, noise_power);
    if (hum.response_power > noise_power / 2 && hum.power > 0) {
        take->qualities[channel].hum_hz = hum.frequency_hz;
        take->qualities[channel].hum_db = db_from_power(hum.power);
    }
    if (take->qualities[channel].input_peak_db > FAINTEST_INPUT_DB) {
        check_spare_part(signal, found, noise, take, channel);
        RecordingFaults faults;
        if (!take_check_recording(signal, samples, space->mean, take_response(take, channel),
                                  hum.power, &faults))
            return false;
        if (faults.unsteady)
            take_report_fault(take, FAULT_UNSTEADY, channel, faults.unsteady_db);
        if (faults.too_long)
            take_report_fault(take, FAULT_TOO_LONG, channel, faults.late_db);
    }
    if (space->delay_left_frames != 0) {
        excitation_advance(signal->excitation, space->work, space->delay_left_frames);
        store_response(space->work, take, channel);
    }
    return true;
}

static bool evaluate(const TakeSignal *signal, TakeRecording recording, const Hum *hums,
                     ClockLink *link, Take *take) {
    const size_t channels = recording.sound->channels, period = signal->period_frames;
    Sound *const aligned = sound_create(channels, signal->frames, signal->plan.rate_hz);
    double *const periods = calloc(2 * period, sizeof *periods);
    Workspace space = {signal, hums, 0, periods, periods ? periods + period : NULL};
    bool done = aligned && periods &&
                drift_align(signal, recording, link, aligned, &space.delay_left_frames);
    for (size_t channel = 0; done && channel < channels; channel++)
        done = evaluate_channel(&space, aligned->samples[channel], take, channel);
    take->drift_ppm = 1e6 * link->drift;
    sound_destroy(aligned);
    free(periods);
    return done;
}

Take *take_evaluate(const TakeSignal *signal, TakeRecording recording, double least_snr_db,
                    ClockLink *link) {
    return take_evaluate_over_hum(signal, recording, NULL, least_snr_db, link);
}

Take *take_evaluate_over_hum(const TakeSignal *signal, TakeRecording recording, const Hum *hums,
                             double least_snr_db, ClockLink *link) {
    Take *const take =
        take_create(recording.sound->channels, signal->plan.taps, signal->plan.rate_hz);
    if (!take)
        return NULL;
    take_inspect_input(take, recording.sound,
                       recording.first_frame > 0 ? (size_t)recording.first_frame : 0,
                       signal->frames);
    if (take->fault == FAULT_NOT_FINITE)
        return take;
    ClockLink moved = *link;
    if (!evaluate(signal, recording, hums, &moved, take)) {
        take_destroy(take);
        return NULL;
    }
    take_judge_levels(take, least_snr_db);
    if (take->fault == FAULT_NONE)
        *link = moved;
    return take;
}
