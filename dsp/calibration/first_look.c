// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/calibration/first_look.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

enum { DIRECTIONS = 600, RADIUS_STEPS = 6, ANGLES = 181, LAG_STEPS = 100 };

static const double SILENT_DB = -20;
static const double USUAL_NEARNESS = 0.12;

// The tones from `first` up to `end`.
typedef struct {
    size_t first, end;
} ToneRange;

// By ka, the circumference in wavelengths. At least an octave, whatever the radius.
static ToneRange tones_between(const DirectSound *sound, const Sphere *sphere, double low_ka,
                               double high_ka) {
    const double hz_per_ka = sphere->speed_of_sound_m_s / (2 * M_PI * sphere->radius_m);
    const double *hz = sound->frequencies_hz;
    const double low_hz = fmin(low_ka * hz_per_ka, hz[sound->tones - 1] / 2);
    const double high_hz = fmax(high_ka * hz_per_ka, 2 * hz[0]);
    ToneRange range = {0, sound->tones};
    while (hz[range.first] < low_hz)
        range.first++;
    while (hz[range.end - 1] > high_hz)
        range.end--;
    return range;
}

static double power_in(const DirectSound *sound, size_t driver, ToneRange range) {
    return total_power(&sound->drivers[driver].at[range.first], range.end - range.first);
}

static double complex phase_of(double complex value) {
    return value / (cabs(value) + 1e-300);
}

void mark_silent_drivers(const DirectSound *sound, const Sphere *sphere, Calibration *array) {
    const ToneRange unshadowed = tones_between(sound, sphere, 0.4, 2);
    double mean = 0;
    for (size_t driver = 0; driver < sound->count; driver++)
        mean += power_in(sound, driver, unshadowed) / (double)sound->count;
    for (size_t driver = 0; driver < sound->count; driver++)
        array->drivers[driver].dead |=
            power_in(sound, driver, unshadowed) <= mean * pow(10, SILENT_DB / 10);
}

// The peak of their whitened cross-correlation, with its sign.
static double likeness(const DirectSound *sound, size_t a, size_t b, ToneRange range,
                       double reach_s) {
    double peak = 0;
    for (int step = -LAG_STEPS; step <= LAG_STEPS; step++) {
        const double lag_s = reach_s * step / LAG_STEPS;
        double sum = 0;
        for (size_t tone = range.first; tone < range.end; tone++)
            sum +=
                cos(carg(conjugate_times(sound->drivers[a].at[tone], sound->drivers[b].at[tone])) +
                    2 * M_PI * sound->frequencies_hz[tone] * lag_s);
        peak = fabs(sum) > fabs(peak) ? sum : peak;
    }
    return peak;
}

void guess_polarities(const DirectSound *sound, const Sphere *sphere, Calibration *array) {
    const ToneRange range = tones_between(sound, sphere, 0.25, 4);
    size_t loudest = 0;
    for (size_t driver = 0; driver < sound->count; driver++)
        if (power_in(sound, driver, range) > power_in(sound, loudest, range))
            loudest = driver;
    const double reach_s = 6 * sphere->radius_m / sphere->speed_of_sound_m_s;
    for (size_t driver = 0; driver < sound->count; driver++)
        array->drivers[driver].reversed = likeness(sound, loudest, driver, range, reach_s) < 0;
}

// Adds to scores[direction] how well the drivers' phases at one tone agree, once the model's are
// taken out.
static void score_tone(const DirectSound *sound, const Sphere *sphere, const Calibration *array,
                       size_t tone, const Vector *directions, double *scores) {
    SphereModes modes;
    sphere_modes_near(sphere, sound->frequencies_hz[tone], USUAL_NEARNESS, &modes);
    double complex model[ANGLES], sums[DIRECTIONS] = {0};
    for (size_t angle = 0; angle < ANGLES; angle++)
        model[angle] = phase_of(sphere_response(&modes, cos(M_PI * (double)angle / (ANGLES - 1))));
    for (size_t i = 0; i < sound->count; i++) {
        const CalibratedDriver *driver = &array->drivers[i];
        const double complex heard =
            phase_of(sound->drivers[i].at[tone]) * (driver->reversed ? -1 : 1);
        for (size_t q = 0; q < DIRECTIONS && !driver->dead; q++) {
            const double angle_rad =
                acos(clamp(vector_dot(directions[q], driver->direction), -1, 1));
            sums[q] += conjugate_times(model[lround(angle_rad / M_PI * (ANGLES - 1))], heard);
        }
    }
    for (size_t q = 0; q < DIRECTIONS; q++)
        scores[q] += cabs(sums[q]);
}

Placement search_placement(const DirectSound *sound, const Sphere *sphere,
                           const Calibration *array) {
    const ToneRange range = tones_between(sound, sphere, 1, 5);
    Vector directions[DIRECTIONS];
    for (size_t q = 0; q < DIRECTIONS; q++)
        directions[q] = spread_direction(q, DIRECTIONS);
    Placement best = {*sphere, directions[0], USUAL_NEARNESS};
    double best_score = 0;
    for (int step = -RADIUS_STEPS; step <= RADIUS_STEPS; step++) {
        const double octaves = (double)step / RADIUS_STEPS;
        const Sphere trial = {sphere->radius_m * exp2(octaves),
                              sphere->driver_diameter_m * exp2(fmin(octaves, 0)),
                              sphere->speed_of_sound_m_s};
        double scores[DIRECTIONS] = {0};
        for (size_t tone = range.first; tone < range.end; tone += 2)
            score_tone(sound, &trial, array, tone, directions, scores);
        for (size_t q = 0; q < DIRECTIONS; q++) {
            // Few drivers fit many radii alike; then the stated one wins.
            const double score = scores[q] * (1 - 0.03 * fabs(octaves));
            if (score > best_score) {
                best_score = score;
                best = (Placement){trial, directions[q], USUAL_NEARNESS};
            }
        }
    }
    return best;
}
