// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wavefront/aperture.h"

#include "dsp/math/units.h"
#include "dsp/wavefront/delay_filter.h"

#include <stdlib.h>
#include <string.h>

// Far-field waveforms are the sum of one pulse per driver, sinc-interpolated on a common grid.
#define STEPS_PER_SAMPLE 8
#define PULSE_SAMPLES 16
#define PULSE_STEPS (PULSE_SAMPLES * STEPS_PER_SAMPLE)
#define PULSE_EARLY_SAMPLES 4

#define TABLE_NEAREST_DISTANCE 1.0
#define TABLE_ROWS_PER_OCTAVE 4

typedef struct {
    long first_step;
    double steps[PULSE_STEPS];
} Pulse;

typedef struct {
    size_t drivers;
    Pulse *ahead, *edge; // [driver], with distance compensation but no window
    double *waveform;    // [waveform_steps], scratch; time 0 is in the middle
    size_t waveform_steps;
} FarField;

struct ApertureTable {
    size_t count;
    Aperture rows[];
};

static double offset_from_centre(size_t driver, size_t drivers) {
    return (double)driver - ((double)drivers - 1) / 2;
}

double aperture_window(size_t driver, size_t drivers, double rolloff) {
    const double reach = ((double)drivers + 1) / 2, flat = reach * (1 - rolloff) / (1 + rolloff);
    const double beyond = fabs(offset_from_centre(driver, drivers)) - flat;
    return beyond <= 0 ? 1 : raised_cosine(1 - beyond / (reach - flat));
}

double aperture_aliasing_frequency(double edge_sine) {
    return 1 / (1 + edge_sine);
}

// Eq. A.4, for a response whose first sample is at `start_samples`.
static void interpolate_pulse(const double *response, double start_samples, double gain,
                              Pulse *pulse) {
    pulse->first_step = lround((start_samples - PULSE_EARLY_SAMPLES) * STEPS_PER_SAMPLE);
    for (long step = 0; step < PULSE_STEPS; step++) {
        // The nudge keeps the time off the whole samples, where the sinc is 0 / 0.
        const double time =
            (double)(pulse->first_step + step) / STEPS_PER_SAMPLE - start_samples + 1e-7;
        double sum = 0;
        for (int n = 0; n < PULSE_SAMPLES; n += 2)
            sum += response[n] / (time - n) - response[n + 1] / (time - n - 1);
        pulse->steps[step] = gain * sum * sin(M_PI * time) / M_PI;
    }
}

static bool compute_pulses(FarField *field, double distance) {
    const double half_length = ((double)field->drivers - 1) / 2;
    const double edge_sine = half_length / hypot(half_length, distance);
    const double samples_per_spacing = 2 * aperture_aliasing_frequency(edge_sine);
    for (size_t driver = 0; driver < field->drivers; driver++) {
        const double y = offset_from_centre(driver, field->drivers), path = hypot(y, distance);
        const AdvanceSplit split = advance_split((path - distance) * samples_per_spacing);
        DelayFilter filter;
        if (!delay_filter_design(split.pole_delay, split.odd_order, &filter))
            return false;
        double response[PULSE_SAMPLES];
        delay_filter_impulse_response(&filter, response, PULSE_SAMPLES);
        const double start =
            -(double)split.whole_samples - (double)delay_filter_lead_samples(&filter);
        interpolate_pulse(response, start, path / distance, &field->ahead[driver]);
        interpolate_pulse(response, start - y * edge_sine * samples_per_spacing, path / distance,
                          &field->edge[driver]);
    }
    return true;
}

// Eq. A.11 and A.17.
static double peak(const FarField *field, const Pulse *pulses, double rolloff) {
    memset(field->waveform, 0, field->waveform_steps * sizeof *field->waveform);
    for (size_t driver = 0; driver < field->drivers; driver++) {
        const double weight = aperture_window(driver, field->drivers, rolloff);
        double *at = field->waveform + field->waveform_steps / 2 + pulses[driver].first_step;
        for (size_t step = 0; step < PULSE_STEPS; step++)
            at[step] += weight * pulses[driver].steps[step];
    }
    double highest = 0;
    for (size_t step = 0; step < field->waveform_steps; step++)
        highest = field->waveform[step] > highest ? field->waveform[step] : highest;
    return highest;
}

// More roll-off narrows the beam. Without a solution this ends at 0 or 1.
static Aperture search_rolloff(const FarField *field) {
    Aperture aperture = {0};
    for (double low = 0, high = 1; high - low > 1e-4;) {
        const double rolloff = (low + high) / 2, ahead = peak(field, field->ahead, rolloff);
        aperture = (Aperture){rolloff, 1 / ahead, peak(field, field->edge, rolloff) / ahead};
        *(aperture.edge_ratio > 0.5 ? &low : &high) = rolloff;
    }
    return aperture;
}

bool aperture_solve(size_t drivers, double distance, Aperture *aperture) {
    // No pulse is further from time 0 than a sample for each driver and its own length.
    const size_t steps = 2 * (drivers + 2 * PULSE_SAMPLES) * STEPS_PER_SAMPLE;
    FarField field = {.drivers = drivers,
                      .ahead = calloc(drivers, sizeof(Pulse)),
                      .edge = calloc(drivers, sizeof(Pulse)),
                      .waveform = calloc(steps, sizeof(double)),
                      .waveform_steps = steps};
    const bool solved =
        field.ahead && field.edge && field.waveform && compute_pulses(&field, distance);
    if (solved)
        *aperture = search_rolloff(&field);
    free(field.ahead);
    free(field.edge);
    free(field.waveform);
    return solved;
}

ApertureTable *aperture_table_create(size_t drivers) {
    // Beyond this all drivers are within a small part of a sample of one another.
    const double furthest = 2 * (double)(drivers * drivers);
    const size_t count =
        2 + (size_t)(TABLE_ROWS_PER_OCTAVE * log2(furthest / TABLE_NEAREST_DISTANCE));
    ApertureTable *table = malloc(sizeof *table + count * sizeof(Aperture));
    if (!table)
        return NULL;
    table->count = count;
    for (size_t row = 0; row < count; row++) {
        const double distance = TABLE_NEAREST_DISTANCE * exp2((double)row / TABLE_ROWS_PER_OCTAVE);
        if (!aperture_solve(drivers, distance, &table->rows[row])) {
            free(table);
            return NULL;
        }
    }
    return table;
}

ApertureTable *aperture_table_copy(const ApertureTable *table) {
    const size_t bytes = sizeof *table + table->count * sizeof(Aperture);
    ApertureTable *copy = malloc(bytes);
    return copy ? memcpy(copy, table, bytes) : NULL;
}

Aperture aperture_table_at(const ApertureTable *table, double distance) {
    const double place = clamp(TABLE_ROWS_PER_OCTAVE * log2(distance / TABLE_NEAREST_DISTANCE), 0,
                               (double)table->count - 1);
    const size_t row = min_size((size_t)place, table->count - 2);
    const double share = place - (double)row;
    const Aperture a = table->rows[row], b = table->rows[row + 1];
    return (Aperture){a.rolloff + share * (b.rolloff - a.rolloff),
                      a.normalisation + share * (b.normalisation - a.normalisation),
                      a.edge_ratio + share * (b.edge_ratio - a.edge_ratio)};
}
