// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/response.h"

#include "dsp/math/fft.h"
#include "dsp/math/fractional_delay.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdlib.h>

Response response_of_path(const FilterMatrix *matrix, size_t input, size_t output) {
    const Filter *const path = filter_matrix_path(matrix, input, output);
    return (Response){path->samples, path->samples ? path->taps : 0, matrix->rate_hz};
}

Response response_between(Response response, double from_s, double to_s) {
    const double frames = (double)response.frames;
    const size_t first = (size_t)clamp(round(from_s * response.rate_hz), 0, frames);
    const size_t end = (size_t)clamp(round(to_s * response.rate_hz), (double)first, frames);
    if (first > 0)
        response.samples += first;
    response.frames = end - first;
    return response;
}

double response_energy(Response response) {
    double energy = 0;
    for (size_t i = 0; i < response.frames; i++)
        energy += (double)response.samples[i] * response.samples[i];
    return energy;
}

Band band_around(double centre_hz, double octaves) {
    return (Band){centre_hz * exp2(-octaves / 2), centre_hz * exp2(octaves / 2)};
}

static RealFft *transform(Response response, size_t least_size) {
    RealFft *const fft = real_fft_create(2 * fft_fast_size(least_size / 2 + 1));
    if (fft && response.frames > 0)
        real_fft_forward_from(fft, response.samples, response.frames);
    else if (fft)
        for (size_t bin = 0; bin < fft->bins; bin++)
            fft->spectrum[bin] = 0;
    return fft;
}

static double complex butterworth_gain(Band band, double frequency_hz) {
    if (frequency_hz == 0)
        return band.low_hz == 0;
    const double detuning = (frequency_hz / band.high_hz - band.low_hz / frequency_hz) /
                            (1 - band.low_hz / band.high_hz);
    const double complex s = I * detuning;
    return 1 / ((s + 1) * (s * s + s + 1));
}

bool response_filter_band(Response response, Band band, float *filtered) {
    const double ringing_s = fmin(12 / (band.high_hz - band.low_hz) + 0.1, 2);
    RealFft *const fft =
        transform(response, response.frames + (size_t)(ringing_s * response.rate_hz));
    if (!fft)
        return false;
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] *=
            conj(butterworth_gain(band, (double)bin * response.rate_hz / (double)fft->size));
    real_fft_inverse(fft);
    for (size_t i = 0; i < response.frames; i++)
        filtered[i] = (float)fft->time[i];
    real_fft_destroy(fft);
    return true;
}

size_t response_peak_frame(Response response) {
    size_t peak = 0;
    for (size_t i = 1; i < response.frames; i++)
        if (fabsf(response.samples[i]) > fabsf(response.samples[peak]))
            peak = i;
    return peak;
}

static size_t first_frame_near_peak(Response response, double within_db) {
    const size_t peak = response_peak_frame(response);
    const double share = gain_from_db(-within_db);
    size_t frame = 0;
    while (frame < peak && fabsf(response.samples[frame]) < share * fabsf(response.samples[peak]))
        frame++;
    return frame;
}

size_t response_onset_frame(Response response) {
    return first_frame_near_peak(response, 20);
}

// Where a parabola through three equally spaced values has its top, from the middle one.
static double vertex_offset(double before, double middle, double after) {
    const double curvature = before - 2 * middle + after;
    return curvature < 0 ? clamp(0.5 * (before - after) / curvature, -1, 1) : 0;
}

static double magnitude_between_samples(Response response, double frame) {
    const long reach = 32, nearest = lround(frame);
    const SincWindow window = {.half_width_frames = (double)reach};
    double sum = 0;
    for (long i = nearest - reach + 1; i < nearest + reach; i++) {
        if (i < 0 || i >= (long)response.frames)
            continue;
        sum += response.samples[i] * windowed_sinc(window, frame - (double)i);
    }
    return fabs(sum);
}

static double refine_peak_frame(Response response, double frame) {
    for (int halving = 1; halving <= 5; halving++) {
        const double step = exp2(-halving);
        frame += step * vertex_offset(magnitude_between_samples(response, frame - step),
                                      magnitude_between_samples(response, frame),
                                      magnitude_between_samples(response, frame + step));
    }
    return frame;
}

double response_delay_s(Response response) {
    if (response_energy(response) == 0)
        return NAN;
    const size_t reach = (size_t)(0.001 * response.rate_hz) + 1;
    size_t top = first_frame_near_peak(response, 12);
    for (size_t i = top; i < min_size(top + reach, response.frames); i++)
        if (fabsf(response.samples[i]) > fabsf(response.samples[top]))
            top = i;
    return fmax(refine_peak_frame(response, (double)top), 0) / response.rate_hz;
}

// Bins at the band's edges count by their share of it, so a narrow band is as good as a wide one.
static double mean_power(const RealFft *fft, double rate_hz, Band band) {
    const double bins_per_hz = (double)fft->size / rate_hz, last = (double)(fft->bins - 1);
    const double low = band.low_hz * bins_per_hz;
    const double high = fmin(fmax(band.high_hz * bins_per_hz, low + 1e-6), last);
    if (!(low < high))
        return NAN;
    double sum = 0;
    for (size_t bin = (size_t)lround(low); bin <= (size_t)lround(high); bin++)
        sum += power_of(fft->spectrum[bin]) *
               (fmin((double)bin + 0.5, high) - fmax((double)bin - 0.5, low));
    return sum / (high - low);
}

static RealFft *fine_spectrum(Response response) {
    return transform(response, max_size(2 * response.frames, (size_t)(response.rate_hz / 4)));
}

static double band_power(Response response, Band band) {
    RealFft *const fft = fine_spectrum(response);
    const double power = fft ? mean_power(fft, response.rate_hz, band) : NAN;
    real_fft_destroy(fft);
    return power;
}

static double ratio_db(double power, double reference_power) {
    return isnan(power + reference_power) || power + reference_power == 0
               ? NAN
               : db_from_power(power) - db_from_power(reference_power);
}

double response_level_db(Response response, Band band) {
    return ratio_db(band_power(response, band), 1);
}

bool response_levels_db(Response response, const double *frequencies_hz, size_t count,
                        double octaves, double *levels_db) {
    RealFft *const fft = fine_spectrum(response);
    if (!fft)
        return false;
    for (size_t i = 0; i < count; i++)
        levels_db[i] =
            ratio_db(mean_power(fft, response.rate_hz, band_around(frequencies_hz[i], octaves)), 1);
    real_fft_destroy(fft);
    return true;
}

double direct_to_reverberant_db(Response response, double direct_s, double reverberant_s) {
    const double delay_s = response_delay_s(response), split_s = delay_s + direct_s;
    if (isnan(delay_s))
        return NAN;
    const double direct = response_energy(response_between(response, delay_s - direct_s, split_s));
    const double reverberant =
        response_energy(response_between(response, split_s, split_s + reverberant_s));
    return reverberant > 0 ? ratio_db(direct, reverberant) : NAN;
}

double interaural_level_db(Response left, Response right, Band band) {
    return ratio_db(band_power(left, band), band_power(right, band));
}

static double best_lag_frames(const RealFft *correlation, size_t reach) {
    const size_t size = correlation->size;
    const double *const values = correlation->time;
    size_t best = size - reach;
    for (size_t i = size - reach; i <= size + reach; i++)
        if (values[i % size] > values[best % size])
            best = i;
    if (!(values[best % size] > 0))
        return NAN;
    return (double)best - (double)size +
           vertex_offset(values[(best - 1) % size], values[best % size], values[(best + 1) % size]);
}

double response_lag_s(Response first, Response second, Band band, double reach_s) {
    const double rate_hz = first.rate_hz;
    const size_t size = max_size(first.frames, second.frames) + (size_t)((0.1 + reach_s) * rate_hz);
    RealFft *const first_fft = transform(first, size), *const second_fft = transform(second, size);
    double lag_frames = NAN;
    if (first_fft && second_fft) {
        for (size_t bin = 0; bin < first_fft->bins; bin++) {
            const double gain =
                cabs(butterworth_gain(band, (double)bin * rate_hz / (double)first_fft->size));
            second_fft->spectrum[bin] *= conj(first_fft->spectrum[bin]) * gain * gain;
        }
        real_fft_inverse(second_fft);
        lag_frames = best_lag_frames(second_fft, (size_t)ceil(reach_s * rate_hz));
    }
    real_fft_destroy(first_fft);
    real_fft_destroy(second_fft);
    return lag_frames / rate_hz;
}

double interaural_time_s(Response left, Response right, Band band) {
    return response_lag_s(left, right, band, 0.001);
}

double separation_db(const FilterMatrix *matrix, Band band) {
    double wanted = 0, leaked = 0;
    for (size_t input = 0; input < matrix->inputs; input++)
        for (size_t output = 0; output < matrix->outputs; output++)
            *(input == output ? &wanted : &leaked) +=
                band_power(response_of_path(matrix, input, output), band);
    return ratio_db(wanted, leaked);
}
