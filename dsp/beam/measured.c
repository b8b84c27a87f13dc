// SPDX-License-Identifier: GPL-3.0-or-later
// Each driver's responses lose the head start that its place on the sphere gives them. What is left
// varies slowly with direction at every frequency, and a fit of modest order follows it.
#include "dsp/beam/measured.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/beam/direction_fit.h"
#include "dsp/math/fft.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static const double WIDEST_GAP_DEG = 50;
static const double TRUSTED_RANGE_DB = 40; // further below the drivers' peak, the model takes over
static const double KEPT_BEFORE_S = 0.008, KEPT_AFTER_S = 0.020; // each fades over its outer half
static const double WIDEST_BIN_HZ = 12;
static const double SILENT_DRIVER_DB = 30;

struct Measured {
    size_t drivers, order, harmonics;
    const ArrayDriver *layout;
    const Sphere *sphere;
    const FrequencyGrid *grid;
    float complex *fit;    // [node][harmonic][driver]
    double complex *power; // [node][driver][driver]
};

// What only measured_create needs.
typedef struct {
    Measured *measured;
    const Vector *directions;
    size_t count;
    DirectionFit fit;
    float complex *spectra;    // [node][direction][driver]
    float complex *aligned;    // [direction][driver], at one node
    double complex *on_axis;   // [node][driver]
    double complex *reference; // [node]
} Work;

static double complex head_start(const Measured *measured, size_t driver, Vector direction,
                                 double frequency_hz) {
    const double lead_m = measured->sphere->radius_m *
                          (vector_dot(measured->layout[driver].direction, direction) - 1);
    return cexp(I * (2 * M_PI * frequency_hz * lead_m / measured->sphere->speed_of_sound_m_s));
}

// responses[driver], from one frequency's fit[harmonic][driver].
static void evaluate(const Measured *measured, const float complex *fit, const double *harmonics,
                     Vector direction, double frequency_hz, double complex *responses) {
    const size_t drivers = measured->drivers;
    float complex aligned[MAX_BEAM_DRIVERS];
    memset(aligned, 0, drivers * sizeof *aligned);
    for (size_t h = 0; h < measured->harmonics; h++)
        lanes_add_scaled((float *)aligned, (const float *)&fit[h * drivers], (float)harmonics[h],
                         2 * drivers);
    for (size_t driver = 0; driver < drivers; driver++)
        responses[driver] = aligned[driver] * head_start(measured, driver, direction, frequency_hz);
}

// The tap at which the responses together are strongest, or SIZE_MAX without memory.
static size_t find_arrival(const FilterMatrix *responses) {
    const size_t taps = filter_matrix_longest_taps(responses);
    double *energy = calloc(taps + 1, sizeof *energy);
    if (!energy)
        return SIZE_MAX;
    for (size_t path = 0; path < responses->inputs * responses->outputs; path++) {
        const Filter *response = &responses->paths[path];
        for (size_t tap = 0; response->samples && tap < response->taps; tap++)
            energy[tap] += (double)response->samples[tap] * response->samples[tap];
    }
    size_t arrival = 0;
    for (size_t tap = 0; tap < taps; tap++)
        if (energy[tap] > energy[arrival])
            arrival = tap;
    free(energy);
    return arrival;
}

// Keeps the direct sound, without the noise and echoes of a long recording. `window` starts
// `lead` taps before it.
static void shape_window(size_t lead, double rate_hz, size_t size, float *window) {
    for (size_t i = 0; i < size; i++) {
        const double time_s = ((double)i - (double)lead) / rate_hz;
        const double share = time_s < 0 ? -time_s / KEPT_BEFORE_S : time_s / KEPT_AFTER_S;
        window[i] = share < 1 ? (float)pow(cos(M_PI / 2 * fmax(2 * share - 1, 0)), 2) : 0;
    }
}

// With the direct sound at time 0, the spectrum is smooth enough to read between its bins. That
// spares resampling thousands of responses.
static double complex between_bins(const RealFft *fft, double place) {
    const size_t bin = (size_t)place;
    if (bin + 1 >= fft->bins)
        return 0;
    return fft->spectrum[bin] +
           (place - (double)bin) * (fft->spectrum[bin + 1] - fft->spectrum[bin]);
}

static bool take_spectra(Work *work, const FilterMatrix *responses, RealFft *fft) {
    const Measured *measured = work->measured;
    const size_t paths = work->count * measured->drivers, arrival = find_arrival(responses);
    float *window = arrival == SIZE_MAX ? NULL : calloc(fft->size, sizeof *window);
    if (!window)
        return false;
    const size_t lead = min_size(arrival, (size_t)(KEPT_BEFORE_S * responses->rate_hz));
    shape_window(lead, responses->rate_hz, fft->size, window);
    const double bins_per_hz = (double)fft->size / responses->rate_hz;
    for (size_t path = 0; path < paths; path++) {
        const Filter *response = &responses->paths[path];
        if (!response->samples || measured->layout[path % measured->drivers].dead)
            continue;
        memset(fft->time, 0, fft->size * sizeof *fft->time);
        for (size_t i = 0, tap = arrival - lead; i < fft->size && tap < response->taps; i++, tap++)
            fft->time[i < lead ? fft->size + i - lead : i - lead] =
                window[i] * response->samples[tap];
        real_fft_forward(fft);
        for (size_t node = 0; node < measured->grid->count; node++)
            work->spectra[node * paths + path] =
                (float complex)between_bins(fft, measured->grid->nodes_hz[node] * bins_per_hz);
    }
    free(window);
    return true;
}

static void apply_factors(Work *work, const ArrayMeasurement *measurement) {
    const Measured *measured = work->measured;
    const size_t drivers = measured->drivers;
    for (size_t node = 0; node < measured->grid->count; node++)
        for (size_t driver = 0; driver < drivers; driver++) {
            const float complex factor = (float complex)measurement->factor(
                measurement->factor_context, driver, measured->grid->nodes_hz[node]);
            for (size_t q = 0; q < work->count; q++)
                work->spectra[(node * work->count + q) * drivers + driver] *= factor;
        }
}

static void align(Work *work, size_t node) {
    const Measured *measured = work->measured;
    const size_t drivers = measured->drivers, paths = work->count * drivers;
    for (size_t path = 0; path < paths; path++)
        work->aligned[path] = (float complex)(
            work->spectra[node * paths + path] *
            conj(head_start(measured, path % drivers, work->directions[path / drivers],
                            measured->grid->nodes_hz[node])));
}

static void fit_node(Work *work, size_t node) {
    const Measured *measured = work->measured;
    const size_t drivers = measured->drivers;
    float complex *fit = &measured->fit[node * measured->harmonics * drivers];
    memset(fit, 0, measured->harmonics * drivers * sizeof *fit);
    align(work, node);
    for (size_t h = 0; h < measured->harmonics; h++)
        for (size_t q = 0; q < work->count; q++)
            lanes_add_scaled((float *)&fit[h * drivers], (float *)&work->aligned[q * drivers],
                             work->fit.analysis[h * work->count + q], 2 * drivers);
}

static void find_on_axis(Work *work) {
    const Measured *measured = work->measured;
    const size_t drivers = measured->drivers;
    for (size_t driver = 0; driver < drivers; driver++) {
        double harmonics[MAX_FIT_HARMONICS];
        harmonics_toward(measured->layout[driver].direction, measured->order, harmonics);
        for (size_t node = 0; node < measured->grid->count; node++)
            for (size_t h = 0; h < measured->harmonics; h++)
                work->on_axis[node * drivers + driver] +=
                    harmonics[h] *
                    measured->fit[(node * measured->harmonics + h) * drivers + driver];
    }
}

static double likeness(const Work *work, size_t a, size_t b) {
    const size_t drivers = work->measured->drivers;
    double sum = 0;
    for (size_t node = 0; node < work->measured->grid->count; node++)
        sum += creal(work->on_axis[node * drivers + a] * conj(work->on_axis[node * drivers + b]));
    return sum;
}

// The one most like all the others. A mean would suffer from reversed and late drivers.
static bool find_typical_driver(const Work *work, size_t *typical, Error *error) {
    const Measured *measured = work->measured;
    double strongest = 0, best = -INFINITY;
    for (size_t driver = 0; driver < measured->drivers; driver++)
        strongest = fmax(strongest, likeness(work, driver, driver));
    for (size_t driver = 0; driver < measured->drivers; driver++) {
        if (measured->layout[driver].dead)
            continue;
        const double own = likeness(work, driver, driver);
        if (!isfinite(own))
            return error_set(error, "driver %zu's responses are too large; scale them", driver + 1);
        if (own <= strongest * pow(10, -SILENT_DRIVER_DB / 10))
            return error_set(error,
                             "driver %zu is all but silent on its axis; measure it again, or leave "
                             "it out with 'dead = %zu'",
                             driver + 1, driver + 1);
        double sum = 0;
        for (size_t other = 0; other < measured->drivers; other++)
            sum += likeness(work, driver, other) / sqrt(own);
        if (sum > best) {
            best = sum;
            *typical = driver;
        }
    }
    return true;
}

// The live drivers' mean power on their axes, with the typical driver's phase.
static void find_reference(Work *work, size_t typical) {
    const Measured *measured = work->measured;
    const double live = (double)layout_live_count(measured->layout, measured->drivers);
    for (size_t node = 0; node < measured->grid->count; node++) {
        const double complex *on_axis = &work->on_axis[node * measured->drivers];
        work->reference[node] =
            sqrt(total_power(on_axis, measured->drivers) / live) * cexp(I * carg(on_axis[typical]));
    }
}

// Divides by the reference. Where the drivers hardly sound, the quotient would be noise, and the
// sphere model stands in.
static void make_relative(Work *work, size_t node, double floor_power) {
    const Measured *measured = work->measured;
    const size_t drivers = measured->drivers, paths = work->count * drivers;
    const double doubt = 1 / (1 + pow(power_of(work->reference[node]) / floor_power, 2));
    const bool doubtful = doubt > 1e-3;
    const double complex scale =
        work->reference[node] == 0 ? 0 : (doubtful ? 1 - doubt : 1) / work->reference[node];
    float complex *spectra = &work->spectra[node * paths];
    for (size_t path = 0; path < paths; path++)
        spectra[path] = (float complex)(spectra[path] * scale);
    if (!doubtful) {
        float complex *fit = &measured->fit[node * measured->harmonics * drivers];
        for (size_t i = 0; i < measured->harmonics * drivers; i++)
            fit[i] = (float complex)(fit[i] * scale);
        return;
    }
    SphereModes modes;
    sphere_modes(measured->sphere, measured->grid->nodes_hz[node], &modes);
    for (size_t path = 0; path < paths; path++) {
        const ArrayDriver *driver = &measured->layout[path % drivers];
        const double cosine = vector_dot(driver->direction, work->directions[path / drivers]);
        if (!driver->dead)
            spectra[path] += (float complex)(doubt * sphere_response(&modes, cosine));
    }
    fit_node(work, node);
}

static void sum_power(Work *work, size_t node) {
    const size_t drivers = work->measured->drivers;
    double complex *power = &work->measured->power[node * drivers * drivers];
    for (size_t q = 0; q < work->count; q++) {
        const float complex *responses = &work->spectra[(node * work->count + q) * drivers];
        for (size_t a = 0; a < drivers; a++) {
            const double complex weighted = work->fit.areas[q] * conj(responses[a]);
            for (size_t b = 0; b <= a; b++)
                power[a * drivers + b] += times(weighted, responses[b]);
        }
    }
    for (size_t a = 0; a < drivers; a++)
        for (size_t b = 0; b < a; b++)
            power[b * drivers + a] = conj(power[a * drivers + b]);
}

static bool analyse(Work *work, Error *error) {
    const size_t nodes = work->measured->grid->count;
    for (size_t node = 0; node < nodes; node++)
        fit_node(work, node);
    find_on_axis(work);
    size_t typical = 0;
    if (!find_typical_driver(work, &typical, error))
        return false;
    find_reference(work, typical);
    double peak_power = 0;
    for (size_t node = 0; node < nodes; node++)
        peak_power = fmax(peak_power, power_of(work->reference[node]));
    for (size_t node = 0; node < nodes; node++) {
        make_relative(work, node, peak_power * pow(10, -TRUSTED_RANGE_DB / 10));
        sum_power(work, node);
    }
    return true;
}

static bool prepare(Work *work, const FilterMatrix *responses, Error *error) {
    Measured *measured = work->measured;
    if (!direction_fit_init(&work->fit, work->directions, work->count))
        return error_no_memory(error);
    if (work->fit.widest_gap_deg > WIDEST_GAP_DEG)
        return error_set(error,
                         "part of the sphere is %.0f degrees from the nearest measured direction; "
                         "measure all round the array, so that none is over %.0f",
                         work->fit.widest_gap_deg, WIDEST_GAP_DEG);
    const size_t nodes = measured->grid->count, drivers = measured->drivers;
    measured->order = work->fit.order;
    measured->harmonics = harmonic_count(measured->order);
    measured->fit = calloc(nodes * measured->harmonics * drivers, sizeof *measured->fit);
    measured->power = calloc(nodes * drivers * drivers, sizeof *measured->power);
    work->spectra = calloc(nodes * work->count * drivers, sizeof *work->spectra);
    work->aligned = calloc(work->count * drivers, sizeof *work->aligned);
    work->on_axis = calloc(nodes * drivers, sizeof *work->on_axis);
    work->reference = calloc(nodes, sizeof *work->reference);
    RealFft *fft = real_fft_create(next_power_of_two((size_t)(responses->rate_hz / WIDEST_BIN_HZ)));
    const bool ready = measured->fit && measured->power && work->spectra && work->aligned &&
                       work->on_axis && work->reference && fft &&
                       take_spectra(work, responses, fft);
    real_fft_destroy(fft);
    return ready || error_no_memory(error);
}

Measured *measured_create(const ArrayMeasurement *measurement, const ArrayDriver *drivers,
                          const Sphere *sphere, const FrequencyGrid *grid, Error *error) {
    Measured *measured = calloc(1, sizeof *measured);
    if (!measured) {
        error_no_memory(error);
        return NULL;
    }
    const FilterMatrix *responses = measurement->responses;
    *measured = (Measured){
        .drivers = responses->outputs, .layout = drivers, .sphere = sphere, .grid = grid};
    Work work = {measured, measurement->directions, .count = responses->inputs};
    const bool prepared = prepare(&work, responses, error);
    if (prepared && measurement->factor)
        apply_factors(&work, measurement);
    const bool done = prepared && analyse(&work, error);
    direction_fit_release(&work.fit);
    free(work.spectra);
    free(work.aligned);
    free(work.on_axis);
    free(work.reference);
    if (done)
        return measured;
    measured_destroy(measured);
    return NULL;
}

void measured_destroy(Measured *measured) {
    if (!measured)
        return;
    free(measured->fit);
    free(measured->power);
    free(measured);
}

void measured_toward(const Measured *measured, Vector direction, double complex *responses) {
    double harmonics[MAX_FIT_HARMONICS];
    harmonics_toward(direction, measured->order, harmonics);
    for (size_t node = 0; node < measured->grid->count; node++)
        evaluate(measured, &measured->fit[node * measured->harmonics * measured->drivers],
                 harmonics, direction, measured->grid->nodes_hz[node],
                 &responses[node * measured->drivers]);
}

bool measured_field(const Measured *measured, double frequency_hz, const Vector *directions,
                    size_t count, double complex *responses) {
    const size_t size = measured->harmonics * measured->drivers;
    float complex *fit = calloc(size, sizeof *fit);
    if (!fit)
        return false;
    const Stencil stencil =
        stencil_at(measured->grid->nodes_hz, measured->grid->count, frequency_hz);
    for (size_t i = 0; i < STENCIL_NODES; i++)
        lanes_add_scaled((float *)fit, (float *)&measured->fit[(stencil.first + i) * size],
                         (float)stencil.share[i], 2 * size);
    for (size_t q = 0; q < count; q++) {
        double harmonics[MAX_FIT_HARMONICS];
        harmonics_toward(directions[q], measured->order, harmonics);
        evaluate(measured, fit, harmonics, directions[q], frequency_hz,
                 &responses[q * measured->drivers]);
    }
    free(fit);
    return true;
}

void measured_power(const Measured *measured, double frequency_hz, double complex *power) {
    const size_t size = measured->drivers * measured->drivers;
    const Stencil stencil =
        stencil_at(measured->grid->nodes_hz, measured->grid->count, frequency_hz);
    for (size_t i = 0; i < size; i++)
        power[i] = stencil_apply(&stencil, &measured->power[i], size);
}
