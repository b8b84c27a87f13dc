// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/fractional_delay.h"

#include "dsp/math/gsl_errors.h"
#include "dsp/math/units.h"

#include <gsl/gsl_sf_bessel.h>
#include <math.h>

double windowed_sinc(SincWindow window, double offset_frames) {
    const double across = offset_frames / window.half_width_frames, beta = window.kaiser_beta;
    const double taper =
        beta > 0 ? gsl_sf_bessel_I0(beta * sqrt(1 - across * across)) / gsl_sf_bessel_I0(beta)
                 : raised_cosine(1 - fabs(across));
    const double angle = M_PI * offset_frames;
    return angle == 0 ? taper : taper * sin(angle) / angle;
}

void pulse_table_fill(PulseTable *table) {
    const SincWindow window = {.half_width_frames = PULSE_TAPS / 2.0, .kaiser_beta = 7.5};
    for (int phase = 0; phase <= PULSE_PHASES; phase++)
        for (int tap = 0; tap < PULSE_TAPS; tap++)
            table->taps[phase][tap] =
                (float)windowed_sinc(window, tap - PULSE_LEAD - (double)phase / PULSE_PHASES);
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
