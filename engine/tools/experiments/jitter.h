// SPDX-License-Identifier: GPL-3.0-or-later
// The simulation of Yano and Hatano, "Influence of Time Jitter on the Measurement of Impulse
// Response": a measurement whose converter's clock slips by eighths of a sample. Never on the audio
// thread; one thread at a time for each object.
#pragma once

#include "dsp/acoustics/response.h"
#include "dsp/measure/excitation.h"

enum { JITTER_ORDER = 10, JITTER_FRAMES = 1 << JITTER_ORDER, JITTER_OVERSAMPLING = 8 };
#define JITTER_RATE_HZ 48000.0

// The paper can be read either way.
typedef enum {
    JITTER_STEP,       // every later sample of the period moves (its equation 8)
    JITTER_ONE_SAMPLE, // one oversampled sample moves (its figure 7)
    JITTER_MODEL_COUNT
} JitterModel;

typedef struct {
    Excitation *excitation; // of JITTER_FRAMES, or one less
    RealFft *fine_fft;      // of one oversampled period
    double *fine;           // [fine_fft->size]: the signal as the converter would draw it
    double complex *system; // [fine_fft->bins]
    double complex *truth;  // [excitation->fft->bins]: what is measured without jitter
} JitterBench;

// `system` is at JITTER_RATE_HZ; with no frames it is the paper's low-pass filter, taken to be an
// eighth-order Butterworth at 20 kHz. NULL without memory.
JitterBench *jitter_bench_create(SignalKind kind, Response system);
void jitter_bench_destroy(JitterBench *bench);

// The change from one sample to the next, per sample at JITTER_RATE_HZ, for a peak of 1.
double jitter_slope(const JitterBench *bench, bool oversampled, size_t index);
double jitter_steepest_slope(const JitterBench *bench, bool oversampled);
// Equation 3: the slip that changes a sample by half a bit. The slope is in bits per sample.
double jitter_tolerance_s(double slope);

// Measures the system with a slip of `eighths` at a frame of the period. response[frames]. False
// without memory.
bool jitter_measure(JitterBench *bench, JitterModel model, size_t frame, size_t eighths,
                    double *response);

// Equation 6, which can be read as comparing magnitudes or complex spectra.
typedef struct {
    double magnitude_db, complex_db;
} JitterError;

JitterError jitter_error(JitterBench *bench, const double *response);
