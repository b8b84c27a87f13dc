// SPDX-License-Identifier: GPL-3.0-or-later
// Partitioned frequency-domain NLMS, from the loudspeakers' feeds to the two microphones. Never on
// the audio thread.
//
// A canceller's feeds are strongly correlated, so each bin's gradient is whitened across the
// loudspeakers. Partitions that hold more of the plant get more of the step, and the step shrinks
// where the error is large against the sound that the feeds can have caused.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/transaural/design/spectra.h"

typedef struct Nlms Nlms;

// The transforms have 2 * block_frames points, so spectra have block_frames + 1 bins.
Nlms *nlms_create(size_t loudspeakers, size_t block_frames, size_t partitions); // or NULL
void nlms_destroy(Nlms *nlms);

// A *model* is one ear's responses as partitioned spectra. Zeroed; release with free; or NULL.
double complex *nlms_create_model(const Nlms *nlms);
void nlms_load_model(Nlms *nlms, const FilterMatrix *plant, size_t ear, double complex *model);
// Every path of `plant` has block_frames * partitions taps.
void nlms_store_model(Nlms *nlms, const double complex *model, size_t ear, FilterMatrix *plant);

// Sets each partition's share of the step, and the scale of the plant, from a guess at it.
void nlms_expect(Nlms *nlms, const FilterMatrix *plant);

// Takes the next block: 2 * block_frames of each feed from `offset` on, the new block last.
void nlms_advance(Nlms *nlms, float *const *feeds, size_t offset);
// The spectrum of what a model leaves of a microphone's block; of all of it with a NULL model.
void nlms_error(Nlms *nlms, const double complex *model, const float *microphone,
                double complex *error);
// A step of 0.5 removes the whole error of the present block. doubt[bin], above 0 and up to 1, is
// how wrong the model may be against the plant's power; the lower, the more an error is put down to
// noise.
void nlms_update(Nlms *nlms, size_t ear, const double complex *error, double step,
                 const double *doubt, double complex *model);
