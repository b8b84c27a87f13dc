// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/fractional_delay.h"

#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_sf_trig.h>
#include <math.h>

#define KAISER_BETA 7.5

void pulse_table_fill(PulseTable *table) {
    const double window_peak = gsl_sf_bessel_I0(KAISER_BETA);
    for (int phase = 0; phase <= PULSE_PHASES; phase++) {
        for (int tap = 0; tap < PULSE_TAPS; tap++) {
            const double offset = tap - PULSE_LEAD - (double)phase / PULSE_PHASES;
            const double across = 2 * offset / PULSE_TAPS;
            const double window = gsl_sf_bessel_I0(KAISER_BETA * sqrt(1 - across * across));
            table->taps[phase][tap] = (float)(gsl_sf_sinc(offset) * window / window_peak);
        }
    }
}

static void add_between(float *restrict samples, const float *restrict early, float early_gain,
                        const float *restrict late, float late_gain) {
    for (size_t tap = 0; tap < PULSE_TAPS; tap++)
        samples[tap] += early_gain * early[tap] + late_gain * late[tap];
}

void pulse_add(const PulseTable *table, float *samples, double at_frames, float gain) {
    const double at_phases = at_frames * PULSE_PHASES;
    const size_t whole = (size_t)at_phases, phase = whole % PULSE_PHASES;
    const float late_gain = gain * (float)(at_phases - (double)whole);
    add_between(samples + whole / PULSE_PHASES, table->taps[phase], gain - late_gain,
                table->taps[phase + 1], late_gain);
}
