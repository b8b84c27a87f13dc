// SPDX-License-Identifier: GPL-3.0-or-later
// The regularised pseudo-inverse (G^H G + r I)^-1 G^H of a matrix of spectra, at every frequency.
// One thread at a time, never the audio thread.
#pragma once

#include "dsp/math/fft.h"

typedef struct PseudoInverse PseudoInverse;

// For spectra of this transform's size. NULL without memory.
PseudoInverse *pseudo_inverse_create(size_t sources, size_t channels, const FloatFft *fft);
void pseudo_inverse_destroy(PseudoInverse *inverse);

// In place, on spectra[source][channel]. r is `regularisation` times the mean of G^H G's diagonal.
void pseudo_inverse_apply(PseudoInverse *inverse, BinGroup *spectra, double regularisation);
