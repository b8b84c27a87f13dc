// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/calibration/calibration.h"

#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>

static const double DELAY_S = 0.001, TAIL_S = 0.02;
static const double NYQUIST_SHARE = 0.1; // of the band, where the spectrum becomes real
enum { LEAST_DELAY_FRAMES = 32 };

Calibration *calibration_create(size_t drivers) {
    Calibration *calibration = calloc(1, sizeof *calibration + drivers * sizeof(CalibratedDriver));
    if (calibration)
        calibration->count = drivers;
    return calibration;
}

double complex calibration_deviation(const Calibration *calibration, size_t driver,
                                     double frequency_hz) {
    const double *hz = calibration->frequencies_hz;
    const double complex *values = calibration->drivers[driver].deviation;
    if (frequency_hz <= hz[0])
        return creal(values[0]) + I * cimag(values[0]) * frequency_hz / hz[0];
    for (size_t i = 1; i < calibration->points; i++)
        if (frequency_hz <= hz[i])
            return values[i] +
                   (values[i - 1] - values[i]) * (hz[i] - frequency_hz) / (hz[i] - hz[i - 1]);
    return values[calibration->points - 1];
}

double complex calibration_correction(const Calibration *calibration, size_t driver,
                                      double frequency_hz) {
    if (calibration->drivers[driver].dead)
        return 0;
    const double complex deviation = calibration_deviation(calibration, driver, frequency_hz);
    const double range = log(gain_from_db(CALIBRATION_RANGE_DB));
    return (calibration->drivers[driver].reversed ? -1 : 1) *
           cexp(-clamp(creal(deviation), -range, range) - I * cimag(deviation));
}

size_t calibration_delay_frames(double rate_hz) {
    return max_size((size_t)lround(DELAY_S * rate_hz), LEAST_DELAY_FRAMES);
}

static void synthesise(const Calibration *calibration, size_t driver, double rate_hz, RealFft *fft,
                       Filter *filter) {
    for (size_t bin = 0; bin < fft->bins; bin++) {
        const double share = (double)bin / (double)(fft->bins - 1);
        const double complex value =
            calibration_correction(calibration, driver, share * rate_hz / 2);
        fft->spectrum[bin] =
            creal(value) + I * cimag(value) * raised_cosine((1 - share) / NYQUIST_SHARE);
    }
    real_fft_inverse(fft);
    const size_t delay = calibration_delay_frames(rate_hz);
    for (size_t tap = 0; tap < filter->taps; tap++) {
        const double from_edge =
            tap < delay ? (double)tap / (double)delay
                        : (double)(filter->taps - tap) / (double)(filter->taps - delay);
        filter->samples[tap] = (float)(raised_cosine(2 * from_edge) *
                                       fft->time[(fft->size + tap - delay) % fft->size]);
    }
}

FilterMatrix *calibration_filters(const Calibration *calibration, size_t channels, double rate_hz) {
    const size_t delay = calibration_delay_frames(rate_hz),
                 taps = delay + (size_t)(TAIL_S * rate_hz);
    FilterMatrix *filters = filter_matrix_create(channels, channels, 0, rate_hz);
    RealFft *fft = real_fft_create(next_power_of_two(4 * taps));
    bool done = filters && fft;
    for (size_t i = 0; done && i < channels; i++) {
        const bool is_driver = i < calibration->count;
        if (is_driver && calibration->drivers[i].dead)
            continue;
        float *samples = filter_matrix_extend(filters, i, i, is_driver ? taps : delay + 1);
        if (!samples)
            done = false;
        else if (is_driver)
            synthesise(calibration, i, rate_hz, fft, filter_matrix_path(filters, i, i));
        else
            samples[delay] = 1;
    }
    real_fft_destroy(fft);
    if (done)
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}
