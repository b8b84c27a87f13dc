// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wavefront/field.h"

#include <math.h>

double field_pressure(const LineArray *array, const Sound *signals, double x_m, double y_m,
                      double time_s) {
    double pressure = 0;
    for (size_t driver = 0; driver < array->drivers; driver++) {
        const double along_m = y_m - line_array_driver_y_m(array, driver);
        const double range_m = sqrt(x_m * x_m + along_m * along_m);
        const double at = (time_s - range_m / array->speed_of_sound_m_s) * signals->rate_hz;
        if (at < 0 || at + 1 >= (double)signals->frames)
            continue;
        const float *samples = signals->samples[driver] + (size_t)at;
        pressure += (samples[0] + (at - floor(at)) * (samples[1] - samples[0])) /
                    fmax(range_m, array->spacing_m);
    }
    return pressure;
}
