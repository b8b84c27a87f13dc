// SPDX-License-Identifier: GPL-3.0-or-later
// A matched filter over direction and time. Far above the frequency at which the drivers alias,
// each frequency has its false lobes elsewhere, so their coherent sum still has only one peak.
#include "dsp/beam/arrival_fit.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>

enum { GRID = 400, PROBES = 5, MAX_BINS = 48, LEAST_BINS = 6 };

// Times are in radii of travel, and frequencies in wavelengths around the sphere.
static const double EXCERPT_RADII = 20, LOWEST_KA = 0.6, HIGHEST_KA = 11;
static const double WEAKEST_COLOUR = 0.003; // of the strongest power: no more is made up for

struct ArrivalFit {
    const Radiation *radiation;
    size_t drivers, bins; // from bin 0 of the excerpt's transform
    double radius_frames, bin_hz, lowest_hz, highest_hz;
    RealFft *fft;
    double complex inverse_colour[MAX_BINS];
    double complex *heard;  // [bin][driver]
    double complex *grid;   // [bin][GRID][driver]: the pulses of each direction
    double complex *probes; // [bin][up to PROBES][driver]: the same
};

static double band_gain(const ArrivalFit *fit, double frequency_hz) {
    const double place = (frequency_hz - fit->lowest_hz) / (fit->highest_hz - fit->lowest_hz);
    return raised_cosine(place / 0.25) * raised_cosine((1 - place) / 0.5);
}

static bool model_pulses(const ArrivalFit *fit, const Vector *directions, size_t count,
                         double complex *pulses) {
    for (size_t bin = 0; bin < fit->bins; bin++, pulses += count * fit->drivers) {
        const double frequency_hz = (double)bin * fit->bin_hz, gain = band_gain(fit, frequency_hz);
        if (!radiation_field(fit->radiation, frequency_hz, directions, count, pulses))
            return false;
        for (size_t i = 0; i < count * fit->drivers; i++)
            pulses[i] *= gain;
    }
    return true;
}

static bool allocate(ArrivalFit *fit, size_t frames) {
    Vector directions[GRID];
    for (size_t q = 0; q < GRID; q++)
        directions[q] = spread_direction(q, GRID);
    fit->fft = real_fft_create(frames);
    fit->heard = calloc(fit->bins * fit->drivers, sizeof *fit->heard);
    fit->grid = calloc(fit->bins * GRID * fit->drivers, sizeof *fit->grid);
    fit->probes = calloc(fit->bins * PROBES * fit->drivers, sizeof *fit->probes);
    return fit->fft && fit->heard && fit->grid && fit->probes &&
           model_pulses(fit, directions, GRID, fit->grid);
}

ArrivalFit *arrival_fit_create(const Radiation *radiation, double rate_hz, Error *error) {
    const double radius_s = radiation->sphere.radius_m / radiation->sphere.speed_of_sound_m_s;
    const size_t frames = 2 * fft_fast_size((size_t)(EXCERPT_RADII / 2 * radius_s * rate_hz));
    const double bin_hz = rate_hz / (double)frames, hz_per_ka = 1 / (2 * M_PI * radius_s);
    const double highest_hz =
        fmin(HIGHEST_KA * hz_per_ka, 0.45 * fmin(rate_hz, radiation->rate_hz));
    const size_t bins = min_size((size_t)(highest_hz / bin_hz) + 1, MAX_BINS);
    if (bins < LEAST_BINS)
        return error_null(error, "at a rate of %g Hz a sphere this small shows no direction",
                          rate_hz);
    ArrivalFit *fit = malloc(sizeof *fit);
    if (fit)
        *fit = (ArrivalFit){.radiation = radiation,
                            .drivers = radiation->drivers,
                            .bins = bins,
                            .radius_frames = radius_s * rate_hz,
                            .bin_hz = bin_hz,
                            .lowest_hz = LOWEST_KA * hz_per_ka,
                            .highest_hz = highest_hz};
    if (!fit || !allocate(fit, frames)) {
        arrival_fit_destroy(fit);
        return error_null(error, "out of memory");
    }
    for (size_t bin = 0; bin < bins; bin++)
        fit->inverse_colour[bin] = 1;
    return fit;
}

void arrival_fit_destroy(ArrivalFit *fit) {
    if (!fit)
        return;
    real_fft_destroy(fit->fft);
    free(fit->heard);
    free(fit->grid);
    free(fit->probes);
    free(fit);
}

double arrival_fit_radius_frames(const ArrivalFit *fit) {
    return fit->radius_frames;
}

size_t arrival_fit_margin_frames(const ArrivalFit *fit) {
    return fit->fft->size / 2 + 1;
}

double complex arrival_fit_filter(const ArrivalFit *fit, double frequency_hz) {
    const double place = fmin(frequency_hz / fit->bin_hz, (double)fit->bins - 1);
    const size_t below = min_size((size_t)place, fit->bins - 2);
    const double complex *colour = &fit->inverse_colour[below];
    return band_gain(fit, frequency_hz) *
           (colour[0] + (place - (double)below) * (colour[1] - colour[0]));
}

// Fills `heard`, with its time 0 at the centre. The window is whole from `before` the centre to
// `after` it, and fades over two more radii.
static void listen(ArrivalFit *fit, const Sound *sound, size_t centre, double before_radii,
                   double after_radii) {
    RealFft *fft = fit->fft;
    const size_t half = fft->size / 2;
    for (size_t driver = 0; driver < fit->drivers; driver++) {
        for (size_t i = 0; i < fft->size; i++) {
            const double radii = ((double)i - (double)half) / fit->radius_frames;
            const double outside = fmax(-radii - before_radii, radii - after_radii);
            const double window = outside <= 0   ? 1
                                  : outside >= 2 ? 0
                                                 : raised_cosine(1 - outside / 2);
            fft->time[(i + half) % fft->size] = window * sound->samples[driver][centre - half + i];
        }
        real_fft_forward(fft);
        for (size_t bin = 0; bin < fit->bins; bin++)
            fit->heard[bin * fit->drivers + driver] = fft->spectrum[bin];
    }
}

// Fills sums[bin] from one direction's pulses, whose bins are `stride` apart. Returns their energy.
static double steer(const ArrivalFit *fit, const double complex *pulses, size_t stride,
                    double complex *sums) {
    double energy = 1e-30;
    for (size_t bin = 0; bin < fit->bins; bin++, pulses += stride) {
        double complex sum = 0;
        for (size_t driver = 0; driver < fit->drivers; driver++)
            sum += conjugate_times(pulses[driver], fit->heard[bin * fit->drivers + driver]);
        sums[bin] = sum;
        energy += total_power(pulses, fit->drivers);
    }
    return energy;
}

static double complex advance_per_bin(const ArrivalFit *fit, double frames) {
    return cexp(2 * M_PI * I * frames / (double)fit->fft->size);
}

static double complex sum_at(const ArrivalFit *fit, const double complex *sums, double frame) {
    const double complex turn = advance_per_bin(fit, frame);
    double complex sum = 0;
    for (size_t bin = fit->bins; bin-- > 0;)
        sum = times(sum, turn) + sums[bin];
    return sum;
}

// In steps from the middle of three values, and at most one.
static double toward_peak(double before, double middle, double after) {
    const double bend = 2 * middle - before - after;
    return bend > 0 ? clamp((after - before) / (2 * bend), -1, 1) : after > before ? 1 : -1;
}

// The best pulse from one direction near a frame, which counts from the excerpt's centre.
static Arrival time_pulse(const ArrivalFit *fit, const double complex *pulses, size_t stride,
                          double frame) {
    double complex sums[MAX_BINS];
    const double energy = steer(fit, pulses, stride, sums);
    for (int round = 1; round <= 2; round++) {
        const double step = fit->radius_frames / (4 * round * round);
        frame += step * toward_peak(power_of(sum_at(fit, sums, frame - step)),
                                    power_of(sum_at(fit, sums, frame)),
                                    power_of(sum_at(fit, sums, frame + step)));
    }
    const double complex sum = sum_at(fit, sums, frame);
    return (Arrival){.frame = frame, .amplitude = sum / energy, .energy = power_of(sum) / energy};
}

static Vector unit_length(Vector v) {
    return vector_scale(v, 1 / vector_length(v));
}

static bool climb(ArrivalFit *fit, double step_deg, Arrival *arrival) {
    const Vector from = arrival->direction;
    const Vector aside =
        unit_length(vector_cross(from, fabs(from.z) < 0.9 ? (Vector){0, 0, 1} : (Vector){1, 0, 0}));
    const Vector steps[] = {
        vector_scale(aside, radians_from_degrees(step_deg)),
        vector_scale(vector_cross(from, aside), radians_from_degrees(step_deg))};
    const Vector probes[PROBES] = {
        from, unit_length(vector_subtract(from, steps[0])), unit_length(vector_add(from, steps[0])),
        unit_length(vector_subtract(from, steps[1])), unit_length(vector_add(from, steps[1]))};
    if (!model_pulses(fit, probes, PROBES, fit->probes))
        return false;
    Arrival found[PROBES];
    for (size_t i = 0; i < PROBES; i++)
        found[i] =
            time_pulse(fit, &fit->probes[i * fit->drivers], PROBES * fit->drivers, arrival->frame);
    Vector to = from;
    for (size_t axis = 0; axis < 2; axis++)
        to = vector_add(
            to, vector_scale(steps[axis], toward_peak(found[1 + 2 * axis].energy, found[0].energy,
                                                      found[2 + 2 * axis].energy)));
    arrival->direction = unit_length(to);
    arrival->frame = found[0].frame;
    return true;
}

static size_t centre_of(const ArrivalFit *fit, const Sound *sound, double frame) {
    const double margin = (double)arrival_fit_margin_frames(fit);
    return (size_t)lround(clamp(frame, margin, (double)sound->frames - margin));
}

bool arrival_fit_refine(ArrivalFit *fit, const Sound *sound, Arrival *arrival) {
    const size_t centre = centre_of(fit, sound, arrival->frame);
    listen(fit, sound, centre, 6, 7);
    Arrival near = {arrival->direction, .frame = arrival->frame - (double)centre};
    if (!climb(fit, 5, &near) || !climb(fit, 2, &near) ||
        !model_pulses(fit, &near.direction, 1, fit->probes))
        return false;
    *arrival = time_pulse(fit, fit->probes, fit->drivers, near.frame);
    arrival->direction = near.direction;
    arrival->frame += (double)centre;
    return true;
}

bool arrival_fit_search(ArrivalFit *fit, const Sound *sound, size_t frame, Arrival *arrival) {
    const size_t centre = centre_of(fit, sound, (double)frame);
    listen(fit, sound, centre, 6, 7);
    *arrival = (Arrival){.energy = -1};
    for (size_t q = 0; q < GRID; q++) {
        double complex sums[MAX_BINS];
        const double energy = steer(fit, &fit->grid[q * fit->drivers], GRID * fit->drivers, sums);
        for (int step = -5; step <= 3; step++) {
            const double offset = step * fit->radius_frames / 3;
            const double explained = power_of(sum_at(fit, sums, offset)) / energy;
            if (explained > arrival->energy)
                *arrival = (Arrival){spread_direction(q, GRID), (double)centre + offset,
                                     .energy = explained};
        }
    }
    return arrival_fit_refine(fit, sound, arrival);
}

bool arrival_fit_add(ArrivalFit *fit, const Arrival *arrival, double factor, Sound *sound) {
    if (!model_pulses(fit, &arrival->direction, 1, fit->probes))
        return false;
    RealFft *fft = fit->fft;
    const size_t centre = centre_of(fit, sound, arrival->frame), half = fft->size / 2;
    const double complex turn = advance_per_bin(fit, (double)centre - arrival->frame);
    for (size_t driver = 0; driver < fit->drivers; driver++) {
        double complex scale = factor * arrival->amplitude;
        for (size_t bin = 0; bin < fft->bins; bin++, scale = times(scale, turn))
            fft->spectrum[bin] =
                bin < fit->bins ? times(scale, fit->probes[bin * fit->drivers + driver]) : 0;
        real_fft_inverse(fft);
        for (size_t i = 0; i < fft->size; i++)
            sound->samples[driver][centre - half + i] += (float)fft->time[(i + half) % fft->size];
    }
    return true;
}

bool arrival_fit_learn_pulse(ArrivalFit *fit, const Sound *unfiltered, const Arrival *arrival) {
    const size_t centre = centre_of(fit, unfiltered, arrival->frame);
    listen(fit, unfiltered, centre, 2, 4);
    double complex colour[MAX_BINS];
    double strongest = 1e-300;
    for (size_t bin = 0; bin < fit->bins; bin++) {
        const double frequency_hz = (double)bin * fit->bin_hz;
        if (!radiation_field(fit->radiation, frequency_hz, &arrival->direction, 1, fit->probes))
            return false;
        double complex sum = 0;
        for (size_t driver = 0; driver < fit->drivers; driver++)
            sum += conjugate_times(fit->probes[driver], fit->heard[bin * fit->drivers + driver]);
        colour[bin] = sum / (total_power(fit->probes, fit->drivers) + 1e-30) *
                      advance_per_bin(fit, (double)bin * (arrival->frame - (double)centre));
        strongest = fmax(strongest, power_of(colour[bin]) * band_gain(fit, frequency_hz));
    }
    for (size_t bin = 0; bin < fit->bins; bin++)
        fit->inverse_colour[bin] =
            conj(colour[bin]) / (power_of(colour[bin]) + WEAKEST_COLOUR * strongest);
    return true;
}

double arrival_fit_share(ArrivalFit *fit, const Sound *rest, const Arrival *arrival) {
    listen(fit, rest, centre_of(fit, rest, arrival->frame), 0.5, 2);
    return arrival->energy /
           (arrival->energy + total_power(fit->heard, fit->bins * fit->drivers) + 1e-300);
}
