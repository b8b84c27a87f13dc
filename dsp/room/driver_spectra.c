// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/room/driver_spectra.h"

#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>

enum { ANGLE_STEPS = 180, MARGIN_FRAMES = 48 };

// Waves that creep round the sphere have died away once sound has travelled this many radii.
#define RINGING_RADII 14
// The filters roll off above this share of half the rate, which keeps them short.
#define FLAT_BAND 0.85

struct DriverSpectra {
    size_t groups;
    BinGroup *by_angle; // [ANGLE_STEPS + 1][groups]
};

static double radius_frames(const Sphere *sphere, double rate_hz) {
    return sphere->radius_m / sphere->speed_of_sound_m_s * rate_hz;
}

size_t driver_filter_lead_frames(const Sphere *sphere, double rate_hz) {
    return MARGIN_FRAMES + (size_t)ceil(radius_frames(sphere, rate_hz));
}

size_t driver_filter_taps(const Sphere *sphere, double rate_hz) {
    return 2 * MARGIN_FRAMES + (size_t)ceil(RINGING_RADII * radius_frames(sphere, rate_hz));
}

// responses[angle * design->bins + bin]
static void sample_responses(const Sphere *sphere, double rate_hz, const RealFft *design,
                             double complex *responses) {
    const double delay_frames =
        (double)driver_filter_lead_frames(sphere, rate_hz) - radius_frames(sphere, rate_hz);
    SphereModes modes;
    for (size_t bin = 0; bin < design->bins; bin++) {
        const double cycles = (double)bin / (double)design->size;
        const double complex common = raised_cosine((1 - 2 * cycles) / (1 - FLAT_BAND)) *
                                      cexp(-2 * M_PI * I * cycles * delay_frames);
        sphere_modes(sphere, cycles * rate_hz, &modes);
        for (size_t angle = 0; angle <= ANGLE_STEPS; angle++)
            responses[angle * design->bins + bin] =
                common * sphere_response(&modes, cos(M_PI * (double)angle / ANGLE_STEPS));
    }
}

static void shorten(const double complex *response, RealFft *design, size_t taps, FloatFft *fft,
                    BinGroup *spectrum) {
    const double fade_frames = MARGIN_FRAMES / 4.0;
    for (size_t bin = 0; bin < design->bins; bin++)
        design->spectrum[bin] = response[bin];
    real_fft_inverse(design);
    for (size_t i = 0; i < taps; i++)
        fft->time[i] = (float)(design->time[i] *
                               raised_cosine((double)min_size(i + 1, taps - i) / fade_frames));
    float_fft_forward(fft, fft->time, taps, spectrum);
}

DriverSpectra *driver_spectra_create(const Sphere *sphere, double rate_hz, FloatFft *fft) {
    const size_t taps = driver_filter_taps(sphere, rate_hz);
    DriverSpectra *spectra = malloc(sizeof *spectra);
    BinGroup *by_angle = float_fft_allocate(fft, ANGLE_STEPS + 1);
    RealFft *design = real_fft_create(2 * fft_fast_size(taps));
    double complex *responses =
        design ? calloc((ANGLE_STEPS + 1) * design->bins, sizeof *responses) : NULL;
    if (spectra && by_angle && responses) {
        *spectra = (DriverSpectra){fft->groups, by_angle};
        sample_responses(sphere, rate_hz, design, responses);
        for (size_t angle = 0; angle <= ANGLE_STEPS; angle++)
            shorten(responses + angle * design->bins, design, taps, fft,
                    by_angle + angle * fft->groups);
    } else {
        free(by_angle);
        free(spectra);
        spectra = NULL;
    }
    free(responses);
    real_fft_destroy(design);
    return spectra;
}

void driver_spectra_destroy(DriverSpectra *spectra) {
    if (spectra)
        free(spectra->by_angle);
    free(spectra);
}

void driver_spectrum(const DriverSpectra *spectra, double angle_cosine, BinGroup *spectrum) {
    const double steps = acos(clamp(angle_cosine, -1, 1)) / M_PI * ANGLE_STEPS;
    const size_t below = min_size((size_t)steps, ANGLE_STEPS - 1);
    const BinGroup *row = spectra->by_angle + below * spectra->groups;
    spectrum_blend(spectrum, row, row + spectra->groups, (float)(steps - (double)below),
                   spectra->groups);
}
