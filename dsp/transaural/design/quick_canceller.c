// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/quick_canceller.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"
#include "dsp/transaural/design/evener.h"

#include <stdlib.h>
#include <string.h>

#define LEAD_S 0.001           // of the plant that is kept before its first arrival
#define SHORT_DELAY_S 0.05     // under this the equaliser must be causal
#define NULL_FLOOR 1e-4        // of the far ear's power, under which there is nothing to cancel
#define FADE_IN_SHARE 0.3      // of the delay
#define COMMON_TAIL_SHARE 0.45 // of the time after the delay; the plant's own ringing gets the rest
#define FADE_OUT_SHARE 0.03
// Between the bins of a transform four times its length, a filter can rise by no more.
#define UNSEEN_BOOST_DB 0.69
#define BOOST_MARGIN_DB 1.2
enum { BOOST_OVERSAMPLING = 4 };
// The pairs grow with the square of the count, and more loudspeakers ring less.
enum { MAX_PAIRED_LOUDSPEAKERS = 4 };

struct QuickDesigner {
    size_t loudspeakers, taps;
    double rate_hz;
    RealFft *fft;
    FloatFft *fine; // for the boost
    BinGroup *fine_spectrum;
    HalfLanes *fine_boost;
    Evener *evener;

    // Of the last spec.
    Band band;
    size_t delay_frames;
    double *presence;                      // [bin]
    size_t end_bin;                        // from which on that is 0
    double *common_window, *filter_window; // [tap]

    double complex *plant;                   // [(loudspeaker * EARS + ear) * bins + bin], near 1
    double complex *feeds, *changes;         // [loudspeaker * bins + bin]
    double complex *common;                  // [bin]
    double *near_power, *boost, *null_scale; // [bin]
};

// The filters of one input.
typedef struct {
    QuickDesigner *designer;
    const CancellerSpec *spec;
    size_t near_ear, own_loudspeaker;
    double target_frames, bypass_gain;
    size_t bypass_frames;
} Input;

QuickDesigner *quick_designer_create(size_t loudspeakers, size_t taps, double rate_hz) {
    QuickDesigner *designer = calloc(1, sizeof *designer);
    if (!designer)
        return NULL;
    const size_t size = next_power_of_two(2 * taps), bins = size / 2 + 1;
    FloatFft *fine = float_fft_create(BOOST_OVERSAMPLING * taps);
    *designer = (QuickDesigner){
        .loudspeakers = loudspeakers,
        .taps = taps,
        .rate_hz = rate_hz,
        .fft = real_fft_create(size),
        .fine = fine,
        .fine_spectrum = fine ? float_fft_allocate(fine, 1) : NULL,
        .fine_boost = fine ? allocate_aligned(fine->groups, sizeof(HalfLanes)) : NULL,
        .evener = evener_create(size, rate_hz),
        .presence = calloc(bins, sizeof(double)),
        .common_window = calloc(taps, sizeof(double)),
        .filter_window = calloc(taps, sizeof(double)),
        .plant = calloc(loudspeakers * EARS * bins, sizeof(double complex)),
        .feeds = calloc(loudspeakers * bins, sizeof(double complex)),
        .changes = calloc(loudspeakers * bins, sizeof(double complex)),
        .common = calloc(bins, sizeof(double complex)),
        .near_power = calloc(bins, sizeof(double)),
        .boost = calloc(bins, sizeof(double)),
        .null_scale = calloc(bins, sizeof(double)),
    };
    if (designer->fft && designer->fine_spectrum && designer->fine_boost && designer->evener &&
        designer->presence && designer->common_window && designer->filter_window &&
        designer->plant && designer->feeds && designer->changes && designer->common &&
        designer->near_power && designer->boost && designer->null_scale)
        return designer;
    quick_designer_destroy(designer);
    return NULL;
}

void quick_designer_destroy(QuickDesigner *designer) {
    if (!designer)
        return;
    real_fft_destroy(designer->fft);
    float_fft_destroy(designer->fine);
    evener_destroy(designer->evener);
    free(designer->fine_spectrum);
    free(designer->fine_boost);
    free(designer->presence);
    free(designer->common_window);
    free(designer->filter_window);
    free(designer->plant);
    free(designer->feeds);
    free(designer->changes);
    free(designer->common);
    free(designer->near_power);
    free(designer->boost);
    free(designer->null_scale);
    free(designer);
}

static bool is_paired(const QuickDesigner *designer) {
    return designer->loudspeakers <= MAX_PAIRED_LOUDSPEAKERS;
}

static void adopt_spec(QuickDesigner *designer, const CancellerSpec *spec) {
    if (spec->band.low_hz == designer->band.low_hz &&
        spec->band.high_hz == designer->band.high_hz &&
        spec->delay_frames == designer->delay_frames)
        return;
    designer->band = spec->band;
    designer->end_bin = 0;
    memset(designer->boost, 0, designer->fft->bins * sizeof *designer->boost);
    designer->delay_frames = spec->delay_frames;
    for (size_t bin = 0; bin < designer->fft->bins; bin++) {
        designer->presence[bin] = band_presence(spec->band, (double)bin * designer->rate_hz /
                                                                (double)designer->fft->size);
        designer->end_bin = designer->presence[bin] > 0 ? bin + 1 : designer->end_bin;
    }
    const double delay = (double)spec->delay_frames, after = (double)designer->taps - delay;
    const double fade_out = is_paired(designer) ? FADE_OUT_SHARE : FADE_IN_SHARE;
    for (size_t tap = 0; tap < designer->taps; tap++) {
        const double in = raised_cosine((double)(tap + 1) / (FADE_IN_SHARE * delay + 1));
        const double past = ((double)tap - delay) / after;
        designer->common_window[tap] = in * raised_cosine(1 - past / COMMON_TAIL_SHARE);
        designer->filter_window[tap] =
            (is_paired(designer) ? 1 : in) * raised_cosine((1 - past) / fade_out);
    }
}

static double complex *row(const QuickDesigner *designer, size_t speaker, size_t ear) {
    return designer->plant + (speaker * EARS + ear) * designer->fft->bins;
}

static double complex *feed(const QuickDesigner *designer, size_t speaker) {
    return designer->feeds + speaker * designer->fft->bins;
}

// A response is wound round the transform, which keeps its spectrum exact at the bins.
static void take_plant(QuickDesigner *designer, const FilterMatrix *plant, const OwnPaths *own,
                       size_t skipped_frames) {
    RealFft *fft = designer->fft;
    for (size_t path = 0; path < designer->loudspeakers * EARS; path++) {
        const Filter *response = &plant->paths[path];
        const double gain = 1 / own->level[path % EARS];
        memset(fft->time, 0, fft->size * sizeof *fft->time);
        for (size_t tap = 0; tap < response->taps;) {
            const size_t at = (tap - skipped_frames) & (fft->size - 1);
            const size_t run = min_size(response->taps - tap, fft->size - at);
            for (size_t i = 0; i < run; i++)
                fft->time[at + i] += gain * response->samples[tap + i];
            tap += run;
        }
        real_fft_forward(fft);
        memcpy(designer->plant + path * fft->bins, fft->spectrum,
               designer->end_bin * sizeof *fft->spectrum);
    }
}

static double complex delay_per_bin(const QuickDesigner *designer, double delay_frames) {
    return cexp(-2 * M_PI * I * delay_frames / (double)designer->fft->size);
}

// Minimises the cost of canceller_design at one bin, as the bypass plus a sum of the two ears'
// conjugate rows, which leaves two unknowns.
static void solve_bin(const Input *input, size_t bin, double regularisation, double complex target,
                      double complex bypass) {
    const QuickDesigner *designer = input->designer;
    const size_t near_ear = input->near_ear, far_ear = 1 - near_ear;
    const double presence = designer->presence[bin];
    const double outside = CANCELLER_OUT_OF_BAND_WEIGHT * (1 - presence);
    const double penalty = regularisation * presence + outside, weight = presence + 1e-30;
    double near = penalty / weight, far = near / input->spec->crosstalk_weight;
    double complex between = 0;
    for (size_t speaker = 0; speaker < designer->loudspeakers; speaker++) {
        const double complex to_near = row(designer, speaker, near_ear)[bin];
        const double complex to_far = row(designer, speaker, far_ear)[bin];
        near += power_of(to_near);
        far += power_of(to_far);
        between += conjugate_times(to_far, to_near);
    }
    bypass *= outside / penalty;
    const double complex near_lack =
        target - times(row(designer, input->own_loudspeaker, near_ear)[bin], bypass);
    const double complex far_lack =
        -times(row(designer, input->own_loudspeaker, far_ear)[bin], bypass);
    const double scale = 1 / (near * far - power_of(between));
    const double complex by_near = scale * (far * near_lack - times(between, far_lack));
    const double complex by_far = scale * (near * far_lack - conjugate_times(between, near_lack));
    for (size_t speaker = 0; speaker < designer->loudspeakers; speaker++)
        feed(designer, speaker)[bin] =
            conjugate_times(row(designer, speaker, near_ear)[bin], by_near) +
            conjugate_times(row(designer, speaker, far_ear)[bin], by_far);
    feed(designer, input->own_loudspeaker)[bin] += bypass;
}

static void solve(const Input *input) {
    const QuickDesigner *designer = input->designer;
    const double regularisation = pow(10, input->spec->regularisation_db / 10);
    const double complex target_step = delay_per_bin(designer, input->target_frames);
    const double complex bypass_step = delay_per_bin(designer, (double)input->bypass_frames);
    double complex target = 1, bypass = input->bypass_gain;
    for (size_t bin = 0; bin < designer->end_bin; bin++) {
        solve_bin(input, bin, regularisation, target, bypass);
        target = times(target, target_step);
        bypass = times(bypass, bypass_step);
    }
}

static double max_boost(const Input *input) {
    return pow(10, (input->spec->max_boost_db - BOOST_MARGIN_DB) / 10);
}

static void measure(const Input *input) {
    const QuickDesigner *designer = input->designer;
    for (size_t bin = 0; bin < designer->end_bin; bin++) {
        double complex heard = 0;
        double boost = 0;
        for (size_t speaker = 0; speaker < designer->loudspeakers; speaker++) {
            heard +=
                times(row(designer, speaker, input->near_ear)[bin], feed(designer, speaker)[bin]);
            boost += power_of(feed(designer, speaker)[bin]);
        }
        designer->near_power[bin] = power_of(heard);
        designer->boost[bin] = boost;
    }
}

// While the filters have no length yet, each bin can be held to the boost limit by itself.
static void lift_and_clip(const Input *input) {
    const QuickDesigner *designer = input->designer;
    measure(input);
    const double complex *gains = evener_gains(
        designer->evener, &(Unevenness){input->spec->band, .near_power = designer->near_power});
    const double limit = max_boost(input);
    for (size_t bin = 0; bin < designer->end_bin; bin++) {
        double gain = creal(gains[bin]);
        if (gain * gain * designer->boost[bin] > limit)
            gain = sqrt(limit / designer->boost[bin]);
        for (size_t speaker = 0; speaker < designer->loudspeakers; speaker++)
            feed(designer, speaker)[bin] *= gain;
    }
}

static void cut_pair(const Input *input, size_t a, size_t b) {
    const QuickDesigner *designer = input->designer;
    RealFft *fft = designer->fft;
    const double complex *far_a = row(designer, a, 1 - input->near_ear),
                         *feed_a = feed(designer, a);
    const double complex *far_b = row(designer, b, 1 - input->near_ear),
                         *feed_b = feed(designer, b);
    memset(fft->spectrum + designer->end_bin, 0,
           (fft->bins - designer->end_bin) * sizeof *fft->spectrum);
    for (size_t bin = 0; bin < designer->end_bin; bin++)
        fft->spectrum[bin] = designer->common[bin] =
            designer->null_scale[bin] *
            (conjugate_times(far_b[bin], feed_a[bin]) - conjugate_times(far_a[bin], feed_b[bin]));
    real_fft_inverse(fft);
    for (size_t tap = 0; tap < designer->taps; tap++)
        fft->time[tap] *= designer->common_window[tap];
    memset(fft->time + designer->taps, 0, (fft->size - designer->taps) * sizeof *fft->time);
    real_fft_forward(fft);
    for (size_t bin = 0; bin < designer->end_bin; bin++) {
        const double complex change = fft->spectrum[bin] - designer->common[bin];
        designer->changes[a * fft->bins + bin] += times(change, far_b[bin]);
        designer->changes[b * fft->bins + bin] -= times(change, far_a[bin]);
    }
}

static void cut_common_filters(const Input *input) {
    const QuickDesigner *designer = input->designer;
    const size_t count = designer->loudspeakers, bins = designer->fft->bins;
    for (size_t bin = 0; bin < designer->end_bin; bin++) {
        double power = NULL_FLOOR;
        for (size_t speaker = 0; speaker < count; speaker++) {
            power += power_of(row(designer, speaker, 1 - input->near_ear)[bin]);
            designer->changes[speaker * bins + bin] = 0;
        }
        designer->null_scale[bin] = designer->presence[bin] / power;
    }
    for (size_t a = 0; a < count; a++)
        for (size_t b = a + 1; b < count; b++)
            cut_pair(input, a, b);
    for (size_t speaker = 0; speaker < count; speaker++)
        for (size_t bin = 0; bin < designer->end_bin; bin++)
            feed(designer, speaker)[bin] += designer->changes[speaker * bins + bin];
}

// Returns the gains that the bypass above the band needs too, or NULL.
static const double complex *even_out(const Input *input) {
    const QuickDesigner *designer = input->designer;
    const bool causal = (double)input->spec->delay_frames < SHORT_DELAY_S * designer->rate_hz;
    measure(input);
    const double complex *gains =
        evener_gains(designer->evener, &(Unevenness){input->spec->band, designer->near_power,
                                                     designer->boost, max_boost(input), causal});
    for (size_t speaker = 0; speaker < designer->loudspeakers; speaker++)
        for (size_t bin = 0; bin < designer->end_bin; bin++)
            feed(designer, speaker)[bin] = times(feed(designer, speaker)[bin], gains[bin]);
    return causal ? gains : NULL;
}

static void fill_bypass(const Input *input, const double complex *gains, RealFft *fft) {
    const size_t first = input->designer->end_bin;
    const double complex step = delay_per_bin(input->designer, (double)input->bypass_frames);
    double complex bypass =
        input->bypass_gain * delay_per_bin(input->designer, (double)(input->bypass_frames * first));
    for (size_t bin = first; bin < fft->bins; bin++) {
        fft->spectrum[bin] = gains ? times(bypass, gains[bin]) : bypass;
        bypass = times(bypass, step);
    }
}

static void write_filters(const Input *input, const double complex *bypass_gains, double share,
                          FilterMatrix *filters) {
    const QuickDesigner *designer = input->designer;
    RealFft *fft = designer->fft;
    const size_t end = designer->end_bin;
    for (size_t speaker = 0; speaker < designer->loudspeakers; speaker++) {
        float *samples = filter_matrix_path(filters, input->near_ear, speaker)->samples;
        memcpy(fft->spectrum, feed(designer, speaker), end * sizeof *fft->spectrum);
        if (speaker == input->own_loudspeaker)
            fill_bypass(input, bypass_gains, fft);
        else
            memset(fft->spectrum + end, 0, (fft->bins - end) * sizeof *fft->spectrum);
        real_fft_inverse(fft);
        for (size_t tap = 0; tap < designer->taps; tap++)
            samples[tap] = (float)(share * designer->filter_window[tap] * fft->time[tap]);
    }
}

// False for filters that are not finite.
static bool limit_boost(const Input *input, FilterMatrix *filters) {
    const QuickDesigner *designer = input->designer;
    const size_t groups = designer->fine->groups;
    Filter *paths = filter_matrix_path(filters, input->near_ear, 0);
    memset(designer->fine_boost, 0, groups * sizeof *designer->fine_boost);
    for (size_t speaker = 0; speaker < designer->loudspeakers; speaker++) {
        const BinGroup *bins = designer->fine_spectrum;
        float_fft_forward(designer->fine, paths[speaker].samples, designer->taps,
                          designer->fine_spectrum);
        for (size_t i = 0; i < groups; i++)
            designer->fine_boost[i] +=
                bins[i].real * bins[i].real + bins[i].imaginary * bins[i].imaginary;
    }
    const float peak = samples_peak((const float *)designer->fine_boost, groups * HALF_LANES);
    const double excess_db = db_from_power(peak) + UNSEEN_BOOST_DB - input->spec->max_boost_db;
    const float gain = (float)gain_from_db(-excess_db);
    for (size_t speaker = 0; excess_db > 0 && speaker < designer->loudspeakers; speaker++)
        for (size_t tap = 0; tap < designer->taps; tap++)
            paths[speaker].samples[tap] *= gain;
    return isfinite(peak);
}

static bool design_input(const Input *input, double share, FilterMatrix *filters) {
    if (share > 0) {
        solve(input);
        lift_and_clip(input);
        const double complex *bypass_gains = NULL;
        if (is_paired(input->designer)) {
            cut_common_filters(input);
            bypass_gains = even_out(input);
        }
        write_filters(input, bypass_gains, share, filters);
        if (!limit_boost(input, filters))
            return false;
    }
    // No louder than either part, so within the limit too.
    filter_matrix_path(filters, input->near_ear, input->own_loudspeaker)
        ->samples[input->bypass_frames] += (float)(1 - share);
    return true;
}

FilterMatrix *quick_design(QuickDesigner *designer, const FilterMatrix *plant, const QuickAim *aim,
                           const CancellerSpec *spec, Error *error) {
    FilterMatrix *filters =
        filter_matrix_create(EARS, designer->loudspeakers, designer->taps, designer->rate_hz);
    if (!filters)
        return error_null(error, "out of memory");
    const double *arrivals = aim->own.arrival_frames;
    const double skipped_frames =
        floor(fmax(fmin(arrivals[LEFT_EAR], arrivals[RIGHT_EAR]) - LEAD_S * designer->rate_hz, 0));
    adopt_spec(designer, spec);
    take_plant(designer, plant, &aim->own, (size_t)skipped_frames);
    for (size_t ear = 0; ear < EARS; ear++) {
        const Input input = {.designer = designer,
                             .spec = spec,
                             .near_ear = ear,
                             .own_loudspeaker = aim->own.loudspeaker[ear],
                             .target_frames = (double)spec->delay_frames - skipped_frames +
                                              (arrivals[LEFT_EAR] + arrivals[RIGHT_EAR]) / 2,
                             .bypass_gain = aim->bypass_gain[ear],
                             .bypass_frames = canceller_bypass_frames(&aim->own, spec, ear)};
        if (!design_input(&input, aim->share, filters)) {
            filter_matrix_destroy(filters);
            return error_null(error, "the filters are not finite; check the responses");
        }
    }
    return filters;
}
