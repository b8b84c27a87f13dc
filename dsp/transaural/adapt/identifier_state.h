// SPDX-License-Identifier: GPL-3.0-or-later
// What identifier.c, which runs the models, shares with identifier_round.c, which judges them.
#pragma once

#include "dsp/math/units.h"
#include "dsp/transaural/adapt/identifier.h"
#include "dsp/transaural/adapt/nlms.h"

#include <stdint.h>

enum { ADAPTING, TRIAL, TRUSTED, GOOD, MODELS, NO_MODEL = MODELS };
enum { BANDS = 16 }; // half octaves
#define FIRST_BAND_HZ 125.0

typedef struct {
    double error;      // of the trusted model
    double agreement;  // between that and what the trial model would take off it
    double difference; // the power of the latter
    double variance;   // of the agreement, were it chance
                       // Within the canceller's band only.
    double bins, heard, lead;
} Evidence;

typedef struct {
    double heard;
    double error[MODELS], heard_times_error[MODELS];
    double heard_times_other_ear; // as the good model predicts it
    Evidence bands[BANDS];
} EarSums;

typedef struct {
    EarSums ears[EARS];
    double side_heard, side_error, side_good_error;
} Sums;

struct Identifier {
    size_t loudspeakers, taps, bins;
    double rate_hz;
    Nlms *nlms;
    RealFft *whole; // over all the taps
    FilterMatrix *plants[MODELS];
    double complex *models[MODELS][EARS];
    double complex *errors[MODELS + 1][EARS]; // of the last block; NO_MODEL leaves all of it
    uint8_t *band_of_bin;
    double doubt[EARS][BANDS], *doubt_of_bin;
    Sums sums;
};

static inline double band_position(double frequency_hz) {
    return clamp(2 * log2(fmax(frequency_hz, 1) / FIRST_BAND_HZ), 0, BANDS - 1);
}

static inline float *path_of(const Identifier *identifier, size_t model, size_t speaker,
                             size_t ear) {
    return filter_matrix_path(identifier->plants[model], speaker, ear)->samples;
}

// to = gain * from, for one ear.
void identifier_assign(Identifier *identifier, size_t to, size_t from, size_t ear, double gain);
// The adapting and the trial model become the trusted one.
void identifier_restart_ear(Identifier *identifier, size_t ear);
void identifier_begin_round(Identifier *identifier);
