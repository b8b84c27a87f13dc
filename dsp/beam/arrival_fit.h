// SPDX-License-Identifier: GPL-3.0-or-later
// Explains a few milliseconds of what a microphone heard of each driver as one far path: a pulse
// that left the sphere in one direction. Never on the audio thread; one thread at a time for each
// object.
#pragma once

#include "dsp/beam/radiation.h"
#include "dsp/signal/sound.h"

typedef struct {
    Vector direction;
    double frame; // when the pulse of a driver that faces that way peaks
    double complex amplitude;
    double energy; // of all the drivers' pulses, in units that only compare arrivals
} Arrival;

typedef struct ArrivalFit ArrivalFit;

// The radiation must outlast it. The rate is that of the sounds to fit.
ArrivalFit *arrival_fit_create(const Radiation *radiation, double rate_hz, Error *error);
void arrival_fit_destroy(ArrivalFit *fit);

// The time that sound takes for the sphere's radius, which sets every other length.
double arrival_fit_radius_frames(const ArrivalFit *fit);
// Every frame given below must be at least this far from both ends of its sound.
size_t arrival_fit_margin_frames(const ArrivalFit *fit);

// The filter that the sounds must have passed: a band-pass which, after arrival_fit_learn_pulse,
// also undoes the colour that all drivers and the microphone share.
double complex arrival_fit_filter(const ArrivalFit *fit, double frequency_hz);
// From a clean arrival in samples[driver][frame] that have not passed that filter.
bool arrival_fit_learn_pulse(ArrivalFit *fit, const Sound *unfiltered, const Arrival *arrival);

// The best arrival near a frame, from any direction. These are all false without memory.
bool arrival_fit_search(ArrivalFit *fit, const Sound *sound, size_t frame, Arrival *arrival);
// The best one near that given.
bool arrival_fit_refine(ArrivalFit *fit, const Sound *sound, Arrival *arrival);
// Adds its pulses, times a factor, to the sound.
bool arrival_fit_add(ArrivalFit *fit, const Arrival *arrival, double factor, Sound *sound);

// Its share of the energy at its time, given the sound with all arrivals taken out.
double arrival_fit_share(ArrivalFit *fit, const Sound *rest, const Arrival *arrival);
