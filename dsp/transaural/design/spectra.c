// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/spectra.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <string.h>

double complex *spectra_of(const FilterMatrix *matrix, RealFft *fft) {
    const size_t count = matrix->inputs * matrix->outputs;
    double complex *spectra = allocate_aligned(count * fft->bins, sizeof *spectra);
    for (size_t i = 0; spectra && i < count; i++) {
        const Filter *path = &matrix->paths[i];
        real_fft_forward_from(fft, path->samples, min_size(path->taps, fft->size));
        memcpy(spectra + i * fft->bins, fft->spectrum, fft->bins * sizeof *spectra);
    }
    return spectra;
}

BinRange band_bins(Band band, size_t size, double rate_hz) {
    const double bins_per_hz = (double)size / rate_hz;
    const size_t first = min_size((size_t)ceil(band.low_hz * bins_per_hz), size / 2);
    const size_t last = min_size((size_t)floor(band.high_hz * bins_per_hz), size / 2);
    return (BinRange){first, max_size(first, last) + 1};
}

double mean_power(const double complex *spectrum, BinRange bins) {
    double sum = 0;
    for (size_t bin = bins.first; bin < bins.end; bin++)
        sum += power_of(spectrum[bin]);
    return sum / (double)(bins.end - bins.first);
}

double band_presence(Band band, double frequency_hz) {
    if (frequency_hz >= band.low_hz && frequency_hz <= band.high_hz)
        return 1;
    const double below = 2 * log2(band.low_hz / fmax(frequency_hz, 1e-3));
    const double above = 4 * log2(fmax(frequency_hz, 1e-3) / band.high_hz);
    return fmax(below, above) < 1 ? pow(cos(M_PI / 2 * fmax(below, above)), 4) : 0;
}

BinRange third_octave_around(double bin, BinRange band) {
    const double sixth_octave = exp2(1.0 / 6);
    const double centre = clamp(bin, (double)band.first, (double)band.end - 1);
    return (BinRange){max_size((size_t)(centre / sixth_octave), band.first),
                      min_size((size_t)(centre * sixth_octave) + 1, band.end)};
}
