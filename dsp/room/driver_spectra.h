// SPDX-License-Identifier: GPL-3.0-or-later
// A sphere's driver as a short filter for each angle from its axis, held as spectra. On the axis it
// is an advance of radius / c on the sphere's centre. Never on the audio thread.
#pragma once

#include "dsp/acoustics/sphere.h"
#include "dsp/math/fft.h"
#include "dsp/math/rotation.h"

typedef struct DriverSpectra DriverSpectra;

// The filters' length, and the delay that they all share so as to be causal.
size_t driver_filter_taps(const Sphere *sphere, double rate_hz);
size_t driver_filter_lead_frames(const Sphere *sphere, double rate_hz);

// `fft` must be at least as long as the filters. NULL without memory.
DriverSpectra *driver_spectra_create(const Sphere *sphere, double rate_hz, FloatFft *fft);
void driver_spectra_destroy(DriverSpectra *spectra);

enum { MAX_DEPARTURES = 33 };

// Sound that leaves the sphere in some directions, as two ears hear it.
typedef struct {
    size_t count;
    Vector directions[MAX_DEPARTURES];
    BinGroup *heard; // [MAX_DEPARTURES][2] spectra
} Departures;

// Adds to sums[driver][2] what is heard, through each driver's filter for each direction.
void driver_spectra_radiate(const DriverSpectra *spectra, const Vector *axes, size_t drivers,
                            const Departures *departures, BinGroup *sums);
