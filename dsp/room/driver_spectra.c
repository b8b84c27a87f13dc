// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/room/driver_spectra.h"

#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>

enum { ANGLE_STEPS = 180, MARGIN_FRAMES = 48, STRETCH_GROUPS = 4, DRIVERS_AT_ONCE = 32 };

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

// A driver's filter for one direction lies between two of the table's.
typedef struct {
    const BinGroup *below;
    float share;
} Blend;

// A stretch of bins of all the departures, small enough to stay in the first cache for all the
// drivers. With x = (real, imaginary) of a filter, a product is x * same + swapped x * crossed.
typedef struct {
    struct {
        Lanes same, crossed;
    } ears[MAX_DEPARTURES][STRETCH_GROUPS][2];
} Stretch;

static Blend blend_for(const DriverSpectra *spectra, double angle_cosine) {
    const double steps = acos(clamp(angle_cosine, -1, 1)) / M_PI * ANGLE_STEPS;
    const size_t below = min_size((size_t)steps, ANGLE_STEPS - 1);
    return (Blend){spectra->by_angle + below * spectra->groups, (float)(steps - (double)below)};
}

ALSO_FOR_AVX2 static void take_stretch(Stretch *stretch, const Departures *departures,
                                       size_t groups, size_t first, size_t count) {
    const Lanes signs = {-1, -1, -1, -1, 1, 1, 1, 1};
    for (size_t i = 0; i < departures->count * 2; i++) {
        for (size_t group = 0; group < count; group++) {
            const Lanes x = *(const Lanes *)&departures->heard[i * groups + first + group];
            stretch->ears[i / 2][group][i % 2].same =
                __builtin_shufflevector(x, x, 0, 1, 2, 3, 0, 1, 2, 3);
            stretch->ears[i / 2][group][i % 2].crossed =
                signs * __builtin_shufflevector(x, x, 4, 5, 6, 7, 4, 5, 6, 7);
        }
    }
}

// `sums` is the driver's left ear.
ALSO_FOR_AVX2 static void radiate_stretch(const Stretch *stretch, const Blend *blends,
                                          size_t departures, size_t groups, size_t first,
                                          size_t count, BinGroup *sums) {
    for (size_t group = 0; group < count; group++) {
        Lanes *left_sum = (Lanes *)&sums[first + group],
              *right_sum = (Lanes *)&sums[groups + first + group];
        Lanes left = *left_sum, right = *right_sum;
        for (size_t i = 0; i < departures; i++) {
            const BinGroup *row = blends[i].below + first + group;
            const Lanes below = *(const Lanes *)row, above = *(const Lanes *)(row + groups);
            const Lanes x = below + blends[i].share * (above - below);
            const Lanes swapped = __builtin_shufflevector(x, x, 4, 5, 6, 7, 0, 1, 2, 3);
            left +=
                x * stretch->ears[i][group][0].same + swapped * stretch->ears[i][group][0].crossed;
            right +=
                x * stretch->ears[i][group][1].same + swapped * stretch->ears[i][group][1].crossed;
        }
        *left_sum = left;
        *right_sum = right;
    }
}

void driver_spectra_radiate(const DriverSpectra *spectra, const Vector *axes, size_t drivers,
                            const Departures *departures, BinGroup *sums) {
    const size_t groups = spectra->groups;
    _Alignas(64) Stretch stretch;
    Blend blends[DRIVERS_AT_ONCE][MAX_DEPARTURES];
    for (size_t done = 0; done < drivers; done += DRIVERS_AT_ONCE) {
        const size_t batch = min_size(drivers - done, DRIVERS_AT_ONCE);
        for (size_t driver = 0; driver < batch; driver++)
            for (size_t i = 0; i < departures->count; i++)
                blends[driver][i] =
                    blend_for(spectra, vector_dot(axes[done + driver], departures->directions[i]));
        for (size_t first = 0; first < groups; first += STRETCH_GROUPS) {
            const size_t count = min_size(groups - first, STRETCH_GROUPS);
            take_stretch(&stretch, departures, groups, first, count);
            for (size_t driver = 0; driver < batch; driver++)
                radiate_stretch(&stretch, blends[driver], departures->count, groups, first, count,
                                sums + (done + driver) * 2 * groups);
        }
    }
}
