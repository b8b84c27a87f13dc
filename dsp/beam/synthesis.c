// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/synthesis.h"

#include "dsp/math/units.h"

#include <stdlib.h>

// Windowing moves the boost a little, and its peaks can lie between the places where it is sampled.
static const double DESIGN_MARGIN_DB = 0.4, SAMPLING_MARGIN_DB = 0.2;
static const double FLAT_SHARE = 0.5;     // of each side of the window
static const double NYQUIST_SHARE = 0.04; // of the band, where the weights become real

struct Synthesis {
    const Radiation *radiation;
    FilterSpan span;
    RealFft *fft, *fine_fft;
    Stencil *stencils; // [bin]
    double *window;    // [delay_frames + tail_frames]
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

Synthesis *synthesis_create(const Radiation *radiation, FilterSpan span) {
    Synthesis *synthesis = calloc(1, sizeof *synthesis);
    if (!synthesis)
        return NULL;
    const size_t length = span.delay_frames + span.tail_frames;
    const size_t size = max_size(next_power_of_two(length), radiation->grid.transform_size);
    *synthesis = (Synthesis){
        .radiation = radiation,
        .span = span,
        .fft = real_fft_create(size),
        .fine_fft = real_fft_create(
            2 * max_size(size, next_power_of_two(filter_span_taps(span, radiation)))),
        .stencils = calloc(size / 2 + 1, sizeof(Stencil)),
        .window = calloc(length, sizeof(double)),
    };
    if (!synthesis->fft || !synthesis->fine_fft || !synthesis->stencils || !synthesis->window) {
        synthesis_destroy(synthesis);
        return NULL;
    }
    for (size_t bin = 0; bin <= size / 2; bin++)
        synthesis->stencils[bin] = stencil_at(radiation->grid.nodes_hz, radiation->grid.count,
                                              (double)bin * radiation->rate_hz / (double)size);
    for (size_t tap = 0; tap < length; tap++) {
        const double from_peak = (double)tap - (double)span.delay_frames;
        const double side = (double)(from_peak < 0 ? span.delay_frames : span.tail_frames);
        synthesis->window[tap] = taper((fabs(from_peak) / side - FLAT_SHARE) / (1 - FLAT_SHARE));
    }
    return synthesis;
}

void synthesis_destroy(Synthesis *synthesis) {
    if (!synthesis)
        return;
    real_fft_destroy(synthesis->fft);
    real_fft_destroy(synthesis->fine_fft);
    free(synthesis->stencils);
    free(synthesis->window);
    free(synthesis);
}

static void delay_spectrum(RealFft *fft, double delay_frames) {
    const double complex step = cexp(-2 * M_PI * I * delay_frames / (double)fft->size);
    double complex turn = 1;
    for (size_t bin = 0; bin < fft->bins; bin++) {
        fft->spectrum[bin] *= turn;
        turn *= step;
    }
}

// A real filter's spectrum is real at half the rate; a jump to that would ring.
static void end_spectrum_smoothly(RealFft *fft) {
    const size_t width = (size_t)(NYQUIST_SHARE * (double)fft->bins) + 1;
    for (size_t i = 1; i <= width; i++) {
        double complex *value = &fft->spectrum[fft->bins - 1 - width + i];
        *value = creal(*value) + I * cimag(*value) * taper((double)i / (double)width);
    }
}

// stencil_apply for every bin, with both parts of a value in one vector.
ALSO_FOR_AVX2 static void interpolate(const Stencil *stencils, const double complex *weights,
                                      size_t stride, size_t bins, double complex *spectrum) {
    typedef double Pair __attribute__((vector_size(sizeof(double complex)), aligned(8), may_alias));
    for (size_t bin = 0; bin < bins; bin++) {
        const double *share = stencils[bin].share;
        const Pair *values = (const Pair *)&weights[stencils[bin].first * stride];
        *(Pair *)&spectrum[bin] = share[0] * values[0] + share[1] * values[stride] +
                                  share[2] * values[2 * stride] + share[3] * values[3 * stride];
    }
}

// to[tap] = gain * window[tap] * from[tap]
ALSO_FOR_AVX2 static void apply_window(const double *from, const double *window, double gain,
                                       size_t taps, float *to) {
    for (size_t tap = 0; tap < taps; tap++)
        to[tap] = (float)(gain * window[tap] * from[tap]);
}

static void synthesise_driver(Synthesis *synthesis, const double complex *weights,
                              const ArrayDriver *driver, Filter *filter) {
    const Radiation *radiation = synthesis->radiation;
    RealFft *fft = synthesis->fft;
    interpolate(synthesis->stencils, weights, radiation->drivers, fft->bins, fft->spectrum);
    const double trim_frames = driver->delay_s * radiation->rate_hz;
    if (trim_frames != round(trim_frames))
        delay_spectrum(fft, trim_frames - round(trim_frames));
    end_spectrum_smoothly(fft);
    real_fft_inverse(fft);

    const size_t delay = synthesis->span.delay_frames;
    float *samples = &filter->samples[lround(trim_frames)];
    apply_window(&fft->time[fft->size - delay], synthesis->window, driver->gain, delay, samples);
    apply_window(fft->time, &synthesis->window[delay], driver->gain, synthesis->span.tail_frames,
                 &samples[delay]);
}

void synthesis_run(Synthesis *synthesis, const double complex *weights, Filter *filters) {
    for (size_t driver = 0; driver < synthesis->radiation->drivers; driver++)
        if (!synthesis->radiation->layout[driver].dead)
            synthesise_driver(synthesis, &weights[driver], &synthesis->radiation->layout[driver],
                              &filters[driver]);
}

const RealFft *synthesis_spectrum(Synthesis *synthesis, const Filter *filter) {
    real_fft_forward_from(synthesis->fine_fft, filter->samples, filter->taps);
    return synthesis->fine_fft;
}

void keep_within_boost(FilterMatrix *filters, double highest_boost, double max_boost_db) {
    const double scale = gain_from_db(max_boost_db - SAMPLING_MARGIN_DB) / sqrt(highest_boost);
    if (scale >= 1)
        return;
    for (size_t path = 0; path < filters->inputs * filters->outputs; path++)
        for (size_t tap = 0; tap < filters->paths[path].taps; tap++)
            filters->paths[path].samples[tap] *= (float)scale;
}
