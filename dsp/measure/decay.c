// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/decay.h"

#include "dsp/math/gsl_errors.h"
#include "dsp/math/units.h"

#include <gsl/gsl_fit.h>
#include <stdlib.h>

enum { MAX_BLOCKS = 1024, NOISE_PASSES = 4 };

typedef struct {
    size_t count, block_frames, loudest;
    double frames[MAX_BLOCKS], levels_db[MAX_BLOCKS]; // of each block's middle, and its mean power
} Envelope;

// Where the decay meets the noise.
typedef struct {
    size_t frame;
    double noise_power, slope_db_per_frame, range_db;
} Knee;

static double mean_power(Response response, size_t first, size_t end) {
    return response_energy((Response){response.samples + first, end - first, response.rate_hz}) /
           (double)(end - first);
}

static void find_envelope(Response response, size_t block_frames, Envelope *envelope) {
    block_frames =
        min_size(max_size(block_frames, response.frames / MAX_BLOCKS + 1), response.frames);
    *envelope = (Envelope){.count = response.frames / block_frames, .block_frames = block_frames};
    for (size_t i = 0; i < envelope->count; i++) {
        envelope->frames[i] = ((double)i + 0.5) * (double)block_frames;
        envelope->levels_db[i] =
            db_from_power(mean_power(response, i * block_frames, (i + 1) * block_frames));
        if (envelope->levels_db[i] > envelope->levels_db[envelope->loudest])
            envelope->loudest = i;
    }
}

// Fits a line to the 30 dB that end 7 dB over the noise, and moves the knee to where it meets it.
static bool fit_late_decay(const Envelope *envelope, size_t frames, Knee *knee) {
    const double noise_db = db_from_power(knee->noise_power);
    size_t first = envelope->loudest, end = first;
    while (end < envelope->count && envelope->levels_db[end] > noise_db + 7)
        end++;
    while (first + 4 < end && envelope->levels_db[first] > noise_db + 37)
        first++;
    knee->range_db = envelope->levels_db[envelope->loudest] - noise_db;
    knee->frame = min_size((end + 1) * envelope->block_frames, frames);
    knee->slope_db_per_frame = -INFINITY;
    if (end < first + 3)
        return false;
    double offset_db, slope, unused[4];
    gsl_fit_linear(envelope->frames + first, 1, envelope->levels_db + first, 1, end - first,
                   &offset_db, &slope, &unused[0], &unused[1], &unused[2], &unused[3]);
    if (!(slope < 0))
        return false;
    knee->slope_db_per_frame = slope;
    knee->frame =
        (size_t)clamp((noise_db - offset_db) / slope, envelope->frames[end - 1], (double)frames);
    return true;
}

static Knee find_knee(Response response) {
    const size_t last_tenth = response.frames - (response.frames + 9) / 10;
    size_t block_frames = (size_t)(0.02 * response.rate_hz), noise_from = last_tenth;
    Knee knee = {0};
    for (int pass = 0; pass < NOISE_PASSES; pass++) {
        Envelope envelope;
        find_envelope(response, block_frames, &envelope);
        knee.noise_power = mean_power(response, noise_from, response.frames);
        if (!fit_late_decay(&envelope, response.frames, &knee))
            break;
        const double frames_per_db = -1 / knee.slope_db_per_frame;
        block_frames =
            (size_t)clamp(3 * frames_per_db, 0.005 * response.rate_hz, 0.1 * response.rate_hz);
        noise_from = (size_t)fmin((double)knee.frame + 10 * frames_per_db, (double)last_tenth);
    }
    return knee;
}

// Padding is not a quiet room.
static Response without_final_zeros(Response response) {
    while (response.frames > 0 && response.samples[response.frames - 1] == 0)
        response.frames--;
    return response;
}

double response_decay_curve(Response response, double *levels_db) {
    for (size_t i = 0; i < response.frames; i++)
        levels_db[i] = NAN;
    response = without_final_zeros(response);
    if (response.frames == 0)
        return NAN;
    const Knee knee = find_knee(response);
    // What the decay would have held after the knee, had there been no noise.
    double energy = knee.noise_power * 10 / (-knee.slope_db_per_frame * M_LN10);
    for (size_t i = knee.frame; i-- > 0;) {
        energy += (double)response.samples[i] * response.samples[i] - knee.noise_power;
        levels_db[i] = energy;
    }
    // Before the sound arrives there is only noise, whose removal may leave less than nothing.
    double total = 0;
    for (size_t i = knee.frame; i-- > 0;)
        levels_db[i] = total = fmax(total, levels_db[i]);
    for (size_t i = 0; i < knee.frame; i++)
        levels_db[i] = levels_db[i] > 0 ? db_from_power(levels_db[i] / total) : NAN;
    return knee.range_db;
}

typedef struct {
    const double *times_s, *levels_db;
    size_t frames;
    double shortest_s, range_db;
} Curve;

static double fit_decay_s(Curve curve, double from_db, double to_db) {
    size_t first = 0;
    while (first < curve.frames && curve.levels_db[first] > from_db)
        first++;
    size_t end = first;
    while (end < curve.frames && curve.levels_db[end] > to_db)
        end++;
    const bool reached = end < curve.frames && !isnan(curve.levels_db[end]);
    if (!reached || end < first + 8 || !(curve.range_db >= 10 - to_db))
        return NAN;
    double offset_db, slope_db_per_s, unused[4];
    gsl_fit_linear(curve.times_s + first, 1, curve.levels_db + first, 1, end - first, &offset_db,
                   &slope_db_per_s, &unused[0], &unused[1], &unused[2], &unused[3]);
    return -60 / slope_db_per_s > curve.shortest_s ? -60 / slope_db_per_s : NAN;
}

Decay response_decay(Response response, Band band) {
    Decay decay = {NAN, NAN, NAN, NAN};
    response = without_final_zeros(response);
    const size_t frames = response.frames;
    if (frames == 0 || band.low_hz >= response.rate_hz / 2)
        return decay;
    float *const filtered = malloc(frames * sizeof *filtered);
    double *const times_s = malloc(frames * sizeof *times_s);
    double *const levels_db = malloc(frames * sizeof *levels_db);
    if (filtered && times_s && levels_db && response_filter_band(response, band, filtered)) {
        const size_t onset = response_onset_frame(response);
        const Response decaying = {filtered + onset, frames - onset, response.rate_hz};
        for (size_t i = 0; i < frames; i++)
            times_s[i] = (double)i / response.rate_hz;
        const double shortest_s = 4 / (band.high_hz - band.low_hz); // else the filter's own decay
        const Curve curve = {times_s, levels_db, decaying.frames, shortest_s,
                             response_decay_curve(decaying, levels_db)};
        decay = (Decay){fit_decay_s(curve, 0, -10), fit_decay_s(curve, -5, -25),
                        fit_decay_s(curve, -5, -35), curve.range_db};
    }
    free(filtered);
    free(times_s);
    free(levels_db);
    return decay;
}

double reverberation_time_s(Decay decay) {
    return isnan(decay.t30_s) ? decay.t20_s : decay.t30_s;
}
