// Band-limited interpolation rings before each sample. In a filter that starts at once, part of
// that ringing falls before time zero, and cutting it off changes the gain by decibels. This makes
// up for it without adding delay: first with the least-squares best first taps, then with a
// minimum-phase correction of the magnitude that is still wrong. Never on the audio thread; one
// thread at a time.
#pragma once

#include "dsp/core/filter_matrix.h"

#include <stdbool.h>

// The most by which the correction lengthens a filter. A patient one may take the larger number,
// which the narrow notches of a filter that starts as noise at full level can need.
#define ONSET_ADDED_TAPS 2048
#define ONSET_PATIENT_TAPS 65536

typedef struct Onset Onset;

// `band` is the share of the Nyquist frequency that the source could hold, at most 1. NULL without
// memory.
Onset *onset_create(size_t early_taps, double band, bool patient);
void onset_destroy(Onset *onset);

// `samples` has `early_taps` before time zero, then `taps`. Allocates the samples of `filter`,
// which starts empty; false without memory.
bool onset_make_causal(Onset *onset, const float *samples, size_t taps, Filter *filter);
