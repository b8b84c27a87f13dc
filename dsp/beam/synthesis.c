// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/synthesis.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <stdlib.h>
#include <string.h>

// Windowing moves the boost a little, and its peaks can lie between the places where it is sampled.
static const double DESIGN_MARGIN_DB = 0.4, SAMPLING_MARGIN_DB = 0.2;
static const double FLAT_SHARE = 0.5;     // of each side of the window
static const double NYQUIST_SHARE = 0.04; // of the band, where the weights become real

enum { TOGETHER = LANES / 2 }; // drivers, whose complex weights fill a vector

// A Stencil in single precision, which is all that the filters have.
typedef struct {
    size_t first;
    float share[STENCIL_NODES];
} BinStencil;

struct Synthesis {
    const Radiation *radiation;
    FilterSpan span;
    FloatFft *fft, *fine_fft;
    BinStencil *stencils; // [bin]
    float *window;        // [delay_frames + tail_frames], over the transform's size
    float *ending;        // [ending_bins]: for the imaginary parts of the last bins
    size_t ending_bins;
    Lanes *weights;   // [node], of some drivers
    float **spectra;  // [TOGETHER][2 * bin]
    Lanes *fine_sums; // of the squares of a fine spectrum's floats
};

FilterSpan filter_span(size_t most_taps, double delay_s, double rate_hz) {
    const size_t delay_frames = min_size(max_size((size_t)(delay_s * rate_hz), 1), most_taps / 2);
    return (FilterSpan){delay_frames, min_size(most_taps - delay_frames, 3 * delay_frames)};
}

size_t filter_span_taps(FilterSpan span, const Radiation *radiation) {
    double longest_s = 0;
    for (size_t driver = 0; driver < radiation->drivers; driver++)
        longest_s = fmax(longest_s, radiation->layout[driver].delay_s);
    return span.delay_frames + span.tail_frames + (size_t)lround(longest_s * radiation->rate_hz);
}

BoostLimit boost_limit_at(const Radiation *radiation, FilterSpan span, double max_boost_db,
                          double frequency_hz) {
    double largest_trim = 1;
    for (size_t driver = 0; driver < radiation->drivers; driver++)
        largest_trim = fmax(largest_trim, fabs(radiation->layout[driver].gain));
    const double ceiling = pow(gain_from_db(max_boost_db - DESIGN_MARGIN_DB) / largest_trim, 2);
    // Weights that grew all the way down to 0 Hz would ring for longer than the delay allows, so
    // the aim sinks there to what equal drivers in unison need. The larger they are, the sooner.
    const double unison = 1 / (double)layout_live_count(radiation->layout, radiation->drivers);
    const double cycles = frequency_hz * (double)span.delay_frames / radiation->rate_hz;
    const double steepness = 2 + fmax(max_boost_db - 15, 0) / 4;
    const double share = pow(-expm1(-cycles * cycles), steepness);
    return (BoostLimit){fmin(unison + (ceiling - unison) * share, ceiling), ceiling};
}

double *boost_aims(const Radiation *radiation, FilterSpan span, double max_boost_db) {
    double *aims = calloc(radiation->grid.count, sizeof *aims);
    for (size_t node = 0; aims && node < radiation->grid.count; node++)
        aims[node] =
            boost_limit_at(radiation, span, max_boost_db, radiation->grid.nodes_hz[node]).aim;
    return aims;
}

static double taper(double share_to_edge) {
    return raised_cosine(1 - share_to_edge);
}

static void fill_tables(Synthesis *synthesis) {
    const Radiation *radiation = synthesis->radiation;
    const FilterSpan span = synthesis->span;
    const double size = (double)synthesis->fft->size;
    for (size_t bin = 0; bin < synthesis->fft->bins; bin++) {
        const Stencil stencil = stencil_at(radiation->grid.nodes_hz, radiation->grid.count,
                                           (double)bin * radiation->rate_hz / size);
        synthesis->stencils[bin].first = stencil.first;
        for (size_t i = 0; i < STENCIL_NODES; i++)
            synthesis->stencils[bin].share[i] = (float)stencil.share[i];
    }
    for (size_t tap = 0; tap < span.delay_frames + span.tail_frames; tap++) {
        const double from_peak = (double)tap - (double)span.delay_frames;
        const double side = (double)(from_peak < 0 ? span.delay_frames : span.tail_frames);
        synthesis->window[tap] =
            (float)(taper((fabs(from_peak) / side - FLAT_SHARE) / (1 - FLAT_SHARE)) / size);
    }
    // A real filter's spectrum is real at half the rate; a jump to that would ring.
    for (size_t i = 0; i < synthesis->ending_bins; i++)
        synthesis->ending[i] = (float)taper((double)(i + 1) / (double)synthesis->ending_bins);
}

Synthesis *synthesis_create(const Radiation *radiation, FilterSpan span) {
    Synthesis *synthesis = calloc(1, sizeof *synthesis);
    if (!synthesis)
        return NULL;
    const size_t length = span.delay_frames + span.tail_frames;
    const size_t size = max_size(next_power_of_two(length), radiation->grid.transform_size);
    const size_t fine_size =
        2 * max_size(size, next_power_of_two(filter_span_taps(span, radiation)));
    const size_t bins = size / 2 + 1, ending_bins = (size_t)(NYQUIST_SHARE * (double)bins) + 1;
    *synthesis = (Synthesis){
        .radiation = radiation,
        .span = span,
        .fft = float_fft_create(size),
        .fine_fft = float_fft_create(fine_size),
        .stencils = calloc(bins, sizeof(BinStencil)),
        .window = calloc(length, sizeof(float)),
        .ending = calloc(ending_bins, sizeof(float)),
        .ending_bins = ending_bins,
        .weights = allocate_aligned(radiation->grid.count, sizeof(Lanes)),
        .spectra = allocate_channels(TOGETHER, 2 * bins),
        .fine_sums = allocate_aligned(fine_size / LANES + 1, sizeof(Lanes)),
    };
    if (!synthesis->fft || !synthesis->fine_fft || !synthesis->stencils || !synthesis->window ||
        !synthesis->ending || !synthesis->weights || !synthesis->spectra || !synthesis->fine_sums) {
        synthesis_destroy(synthesis);
        return NULL;
    }
    fill_tables(synthesis);
    return synthesis;
}

void synthesis_destroy(Synthesis *synthesis) {
    if (!synthesis)
        return;
    float_fft_destroy(synthesis->fft);
    float_fft_destroy(synthesis->fine_fft);
    free(synthesis->stencils);
    free(synthesis->window);
    free(synthesis->ending);
    free(synthesis->weights);
    free(synthesis->spectra);
    free(synthesis->fine_sums);
    free(synthesis);
}

static void delay_spectrum(const FloatFft *fft, double delay_frames, float complex *spectrum) {
    const double complex step = cexp(-2 * M_PI * I * delay_frames / (double)fft->size);
    double complex turn = 1;
    for (size_t bin = 0; bin < fft->bins; bin++) {
        spectrum[bin] = (float complex)times(spectrum[bin], turn);
        turn = times(turn, step);
    }
}

// Fills `spectra` for `count` neighbouring drivers.
ALSO_FOR_AVX2 static void interpolate(Synthesis *synthesis, const double complex *weights,
                                      size_t count) {
    const Radiation *radiation = synthesis->radiation;
    for (size_t node = 0; node < radiation->grid.count; node++) {
        const double *parts = (const double *)&weights[node * radiation->drivers];
        for (size_t part = 0; part < 2 * count; part++)
            synthesis->weights[node][part] = (float)parts[part];
    }
    typedef float Pair FLOAT_VECTOR(2);
    Pair *a = (Pair *)synthesis->spectra[0], *b = (Pair *)synthesis->spectra[1];
    Pair *c = (Pair *)synthesis->spectra[2], *d = (Pair *)synthesis->spectra[3];
    const BinStencil *stencils = synthesis->stencils;
    const Lanes *nodes = synthesis->weights;
    for (size_t bin = 0, bins = synthesis->fft->bins; bin < bins; bin++) {
        const float *share = stencils[bin].share;
        const Lanes *values = &nodes[stencils[bin].first];
        const Lanes sum = share[0] * values[0] + share[1] * values[1] +
                          (share[2] * values[2] + share[3] * values[3]);
        a[bin] = __builtin_shufflevector(sum, sum, 0, 1);
        b[bin] = __builtin_shufflevector(sum, sum, 2, 3);
        c[bin] = __builtin_shufflevector(sum, sum, 4, 5);
        d[bin] = __builtin_shufflevector(sum, sum, 6, 7);
    }
}

// to[tap] = gain * window[tap] * from[tap]
ALSO_FOR_AVX2 static void apply_window(const float *from, const float *window, float gain,
                                       size_t taps, float *restrict to) {
    for (size_t tap = 0; tap < taps; tap++)
        to[tap] = gain * window[tap] * from[tap];
}

// Destroys spectrum[2 * bin].
static void synthesise_driver(Synthesis *synthesis, float *spectrum, const ArrayDriver *driver,
                              Filter *filter) {
    FloatFft *fft = synthesis->fft;
    const double trim_frames = driver->delay_s * synthesis->radiation->rate_hz;
    if (trim_frames != round(trim_frames))
        delay_spectrum(fft, trim_frames - round(trim_frames), (float complex *)spectrum);
    for (size_t i = 0; i < synthesis->ending_bins; i++)
        spectrum[2 * (fft->bins - synthesis->ending_bins + i) + 1] *= synthesis->ending[i];
    const float *time = float_fft_inverse_plain(fft, (float complex *)spectrum);

    const size_t delay = synthesis->span.delay_frames;
    const float gain = (float)driver->gain;
    float *samples = &filter->samples[lround(trim_frames)];
    apply_window(&time[fft->size - delay], synthesis->window, gain, delay, samples);
    apply_window(time, &synthesis->window[delay], gain, synthesis->span.tail_frames,
                 &samples[delay]);
}

void synthesis_run(Synthesis *synthesis, const double complex *weights, Filter *filters) {
    const Radiation *radiation = synthesis->radiation;
    for (size_t driver = 0; driver < radiation->drivers; driver++) {
        if (driver % TOGETHER == 0)
            interpolate(synthesis, &weights[driver],
                        min_size(TOGETHER, radiation->drivers - driver));
        if (!radiation->layout[driver].dead)
            synthesise_driver(synthesis, synthesis->spectra[driver % TOGETHER],
                              &radiation->layout[driver], &filters[driver]);
    }
}

const float complex *synthesis_spectrum(Synthesis *synthesis, const Filter *filter) {
    return float_fft_forward_plain(synthesis->fine_fft, filter->samples, filter->taps);
}

size_t synthesis_bin(const Synthesis *synthesis, double frequency_hz) {
    return (size_t)lround(frequency_hz * (double)synthesis->fine_fft->size /
                          synthesis->radiation->rate_hz);
}

ALSO_FOR_AVX2 double synthesis_highest_boost(Synthesis *synthesis, const Filter *filters) {
    const size_t groups = synthesis->fine_fft->groups;
    Lanes *sums = memset(synthesis->fine_sums, 0, groups * sizeof(Lanes));
    for (size_t driver = 0; driver < synthesis->radiation->drivers; driver++) {
        const Lanes *parts = (const Lanes *)synthesis_spectrum(synthesis, &filters[driver]);
        for (size_t i = 0; i < groups; i++)
            sums[i] += parts[i] * parts[i];
    }
    for (size_t i = 0; i < groups; i++)
        sums[i] += __builtin_shufflevector(sums[i], sums[i], 1, 0, 3, 2, 5, 4, 7, 6);
    return samples_peak((const float *)sums, LANES * groups);
}

void keep_within_boost(FilterMatrix *filters, double highest_boost, double max_boost_db) {
    const double scale = gain_from_db(max_boost_db - SAMPLING_MARGIN_DB) / sqrt(highest_boost);
    if (scale >= 1)
        return;
    for (size_t path = 0; path < filters->inputs * filters->outputs; path++)
        for (size_t tap = 0; tap < filters->paths[path].taps; tap++)
            filters->paths[path].samples[tap] *= (float)scale;
}
