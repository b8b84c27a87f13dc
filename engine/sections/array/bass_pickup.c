// SPDX-License-Identifier: GPL-3.0-or-later
// Undoing a driver's trim would take a negative delay. Over the bass, a weighted sum of its signal
// and of that signal's first two differences does as well.
#include "engine/sections/array/bass_pickup.h"

#include "dsp/base/memory.h"
#include "dsp/beam/radiation.h"
#include "dsp/math/units.h"
#include "dsp/wavefront/driving.h"

#include <stdlib.h>

typedef struct {
    double plain, slope, curve;
} Weights;

struct BassPickup {
    double last_curve, last_slope;
    size_t count;
    Weights weights[MAX_CHANNELS];
};

// Relative to a driver on its own axis at the array's centre.
static double complex heard(const ArrayGeometry *geometry, size_t index, Vector listener_m,
                            double frequency_hz) {
    const ArrayDriver *driver = &geometry->drivers[index];
    const double complex untrimmed = driver_untrimmed(driver, frequency_hz);
    const double distance_m = vector_length(listener_m);
    if (geometry->shape == SHAPE_LINE) {
        const LineArray line = {geometry->count, geometry->spacing_m,
                                geometry->sphere.speed_of_sound_m_s};
        return untrimmed * line_array_response(&line, index, distance_m, 0, frequency_hz);
    }
    SphereModes modes;
    sphere_modes(&geometry->sphere, frequency_hz, &modes);
    return untrimmed *
           sphere_response(&modes, vector_dot(driver->direction, listener_m) / distance_m);
}

BassPickup *bass_pickup_create(const ArrayGeometry *geometry, Vector listener_m,
                               double crossover_hz, double rate_hz) {
    BassPickup *pickup = allocate_aligned(1, sizeof *pickup);
    if (!pickup)
        return NULL;
    pickup->count = geometry->count;
    const double complex difference = 1 - cexp(-2 * M_PI * I * crossover_hz / rate_hz);
    for (size_t i = 0; i < geometry->count; i++) {
        const double plain = creal(heard(geometry, i, listener_m, 0));
        const double complex rest =
            (heard(geometry, i, listener_m, crossover_hz) - plain) / difference;
        const double curve = cimag(rest) / cimag(difference);
        pickup->weights[i] = (Weights){plain, creal(rest) - curve * creal(difference), curve};
    }
    return pickup;
}

void bass_pickup_destroy(BassPickup *pickup) {
    free(pickup);
}

void bass_pickup_process(BassPickup *pickup, float *const *drivers, float *bass, size_t frames) {
    for (size_t frame = 0; frame < frames; frame++) {
        Weights sums = {0};
        for (size_t i = 0; i < pickup->count; i++) {
            const double sample = drivers[i][frame];
            sums.plain += pickup->weights[i].plain * sample;
            sums.slope += pickup->weights[i].slope * sample;
            sums.curve += pickup->weights[i].curve * sample;
        }
        const double slope = sums.slope + sums.curve - pickup->last_curve;
        bass[frame] += (float)(sums.plain + slope - pickup->last_slope);
        pickup->last_curve = sums.curve;
        pickup->last_slope = slope;
    }
}
