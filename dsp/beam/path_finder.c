// SPDX-License-Identifier: GPL-3.0-or-later
// Takes the loudest arrival out of the take, again and again. Each time those near it are fitted
// anew without the others, which parts arrivals that overlap.
#include "dsp/beam/path_finder.h"

#include "dsp/base/memory_limit.h"
#include "dsp/beam/arrival_fit.h"
#include "dsp/math/fft.h"
#include "dsp/math/units.h"

#include <stdlib.h>

enum { LEAST_DRIVERS = 4, SPARE_ARRIVALS = 60, ARRIVALS_PER_PATH = 2 };
enum { MAX_ARRIVALS = SPARE_ARRIVALS + ARRIVALS_PER_PATH * MAX_FOUND_REFLECTIONS };

static const double BEFORE_LOUDEST_S = 0.1, AFTER_LOUDEST_S = 0.4;
static const double RANGE_DB = 30;        // of the paths, below the strongest
static const double DIRECT_RANGE_DB = 20; // something may stand in its way
static const double OVERLAP_RADII = 3;
static const double LEAST_DIRECT_FIT = 0.22;
static const double LOBE_DEG = 22; // arrivals that overlap and are nearer than this are one

typedef struct {
    const PathSearch *search;
    ArrivalFit *fit;
    RealFft *fft;
    size_t padding_frames, first_frame, end_frame; // of `rest`; the last two bound the search
    Sound *rest;                                   // the take, less the arrivals
    double *power;                                 // [frame] of that
    size_t count;
    Arrival arrivals[MAX_ARRIVALS];
} Finder;

// Fills `rest` with the take as equal drivers would have given it.
static void prepare(Finder *finder, bool filtered) {
    const PathSearch *search = finder->search;
    const Sound *take = search->take;
    RealFft *fft = finder->fft;
    for (size_t l = 0; l < take->channels; l++) {
        const ArrayDriver *driver = &search->radiation->layout[l];
        if (driver->dead)
            continue;
        real_fft_forward_from(fft, take->samples[l], take->frames);
        for (size_t bin = 0; bin < fft->bins; bin++) {
            const double hz = (double)bin * take->rate_hz / (double)fft->size;
            double complex factor = filtered ? arrival_fit_filter(finder->fit, hz) : 1;
            if (factor != 0 && search->factor)
                factor *= search->factor(search->factor_context, l, hz);
            fft->spectrum[bin] *= factor == 0 ? 0 : factor / driver_untrimmed(driver, hz);
        }
        real_fft_inverse(fft);
        for (size_t frame = 0; frame < finder->rest->frames; frame++)
            finder->rest->samples[l][frame] =
                (float)fft->time[(frame + fft->size - finder->padding_frames) % fft->size];
    }
}

// Fills `power` within the search, smoothed over a pulse's length, and returns where it peaks.
static size_t find_loudest(Finder *finder) {
    const size_t reach = (size_t)ceil(arrival_fit_radius_frames(finder->fit) / 2);
    const size_t first = finder->first_frame, end = finder->end_frame;
    double *squares = finder->fft->time;
    for (size_t frame = first - reach; frame < end + reach; frame++)
        squares[frame] = 0;
    for (size_t l = 0; l < finder->rest->channels; l++) {
        const float *samples = finder->rest->samples[l];
        for (size_t frame = first - reach; frame < end + reach; frame++)
            squares[frame] += (double)samples[frame] * samples[frame];
    }
    size_t loudest = first;
    for (size_t frame = first; frame < end; frame++) {
        double sum = 0;
        for (size_t near = frame - reach; near <= frame + reach; near++)
            sum += squares[near];
        finder->power[frame] = sum;
        if (sum > finder->power[loudest])
            loudest = frame;
    }
    return loudest;
}

// From the first strong arrival, which others are least likely to overlap.
static bool learn_pulse(Finder *finder) {
    prepare(finder, true);
    const size_t loudest = find_loudest(finder);
    const double rate_hz = finder->rest->rate_hz, *power = finder->power;
    finder->first_frame =
        (size_t)fmax((double)finder->first_frame, (double)loudest - BEFORE_LOUDEST_S * rate_hz);
    finder->end_frame = min_size(finder->end_frame, loudest + (size_t)(AFTER_LOUDEST_S * rate_hz));
    size_t onset = finder->first_frame;
    while (onset < loudest && power[onset] < power[loudest] / 4)
        onset++;
    size_t peak = onset;
    const size_t reach = (size_t)(2 * arrival_fit_radius_frames(finder->fit));
    for (size_t frame = onset; frame <= min_size(onset + reach, loudest); frame++)
        if (power[frame] > power[peak])
            peak = frame;
    Arrival first;
    if (!arrival_fit_search(finder->fit, finder->rest, peak, &first))
        return false;
    prepare(finder, false);
    return arrival_fit_learn_pulse(finder->fit, finder->rest, &first);
}

static double radii_after(const Finder *finder, const Arrival *arrival, const Arrival *other) {
    return (arrival->frame - other->frame) / arrival_fit_radius_frames(finder->fit);
}

static bool refit(Finder *finder, Arrival *arrival) {
    return arrival_fit_add(finder->fit, arrival, 1, finder->rest) &&
           arrival_fit_refine(finder->fit, finder->rest, arrival) &&
           arrival_fit_add(finder->fit, arrival, -1, finder->rest);
}

static bool take_out_arrivals(Finder *finder) {
    const size_t most = SPARE_ARRIVALS + ARRIVALS_PER_PATH * finder->search->most_reflections;
    double faintest = 0;
    while (finder->count < most) {
        const size_t loudest = find_loudest(finder);
        if (finder->power[loudest] <= faintest)
            break;
        faintest = fmax(faintest, finder->power[loudest] * pow(10, -(RANGE_DB + 3) / 10));
        Arrival *newest = &finder->arrivals[finder->count++];
        if (!arrival_fit_search(finder->fit, finder->rest, loudest, newest) ||
            !arrival_fit_add(finder->fit, newest, -1, finder->rest))
            return false;
        for (Arrival *other = finder->arrivals; other < newest; other++)
            if (fabs(radii_after(finder, newest, other)) < OVERLAP_RADII && !refit(finder, other))
                return false;
    }
    for (size_t i = 0; i < finder->count; i++)
        if (!refit(finder, &finder->arrivals[i]))
            return false;
    return true;
}

static bool is_within(const Arrival *arrival, const Arrival *other, double angle_deg) {
    return vector_dot(arrival->direction, other->direction) > cos(radians_from_degrees(angle_deg));
}

// What a stronger arrival leaves behind: the colour of its wall, the drivers' ringing, and their
// differences from the model.
static bool is_remnant(const Finder *finder, const Arrival *arrival, double fit,
                       const Arrival *stronger) {
    const double radii = radii_after(finder, arrival, stronger);
    const double below_db = db_from_power(stronger->energy / arrival->energy);
    if (fabs(radii) < OVERLAP_RADII)
        return is_within(arrival, stronger, LOBE_DEG) || below_db > (fit > 0.7 ? 12 : 7);
    return is_within(arrival, stronger, 15) && radii > -10 && radii < 25 && below_db > 12;
}

static int stronger_first(const void *a, const void *b) {
    const double first = ((const Arrival *)a)->energy, second = ((const Arrival *)b)->energy;
    return (first < second) - (first > second);
}

// An arrival that fits the model badly is explained by several in its lobe, which push one another
// aside. Its direction is that of their sum.
static bool join_lobe(Finder *finder, size_t index, Arrival *joined) {
    const Arrival *peak = &finder->arrivals[index];
    *joined = *peak;
    for (int sign = 1; sign >= -1; sign -= 2) {
        for (const Arrival *part = peak; part < &finder->arrivals[finder->count]; part++)
            if (fabs(radii_after(finder, part, peak)) < OVERLAP_RADII &&
                is_within(part, peak, LOBE_DEG) &&
                !arrival_fit_add(finder->fit, part, sign, finder->rest))
                return false;
        if (sign > 0 && !arrival_fit_refine(finder->fit, finder->rest, joined))
            return false;
    }
    return true;
}

// Fills `count` of paths[MAX_ARRIVALS], from the strongest down. False without memory.
static bool keep_credible(Finder *finder, FoundPath *paths, size_t *count) {
    const Radiation *radiation = finder->search->radiation;
    // The fewer the drivers, the more of mere noise some direction explains.
    const double least_fit =
        clamp(5 / (double)layout_live_count(radiation->layout, radiation->drivers), 0.25, 0.6);
    qsort(finder->arrivals, finder->count, sizeof *finder->arrivals, stronger_first);
    for (size_t i = 0; i < finder->count; i++) {
        const Arrival *arrival = &finder->arrivals[i];
        const double fit = arrival_fit_share(finder->fit, finder->rest, arrival);
        bool credible = fit >= least_fit &&
                        db_from_power(arrival->energy / finder->arrivals[0].energy) >= -RANGE_DB;
        for (size_t stronger = 0; credible && stronger < i; stronger++)
            credible = !is_remnant(finder, arrival, fit, &finder->arrivals[stronger]);
        if (!credible && i == 0)
            break;
        if (!credible)
            continue;
        Arrival joined;
        if (!join_lobe(finder, i, &joined))
            return false;
        const FoundPath path = {joined.direction,
                                (joined.frame - (double)finder->padding_frames) /
                                    finder->rest->rate_hz,
                                db_from_power(power_of(joined.amplitude)), fit};
        size_t place = (*count)++;
        for (; place > 0 && paths[place - 1].level_db < path.level_db; place--)
            paths[place] = paths[place - 1];
        paths[place] = path;
    }
    return true;
}

static bool refuse_take(Error *error) {
    return error_set(error, "its sound fits no direction from this array; check the radius and the "
                            "order of the drivers, and that the take stands clear of the noise");
}

static bool list_paths(Finder *finder, FoundPaths *found, Error *error) {
    FoundPath paths[MAX_ARRIVALS];
    size_t count = 0;
    if (!keep_credible(finder, paths, &count))
        return error_no_memory(error);
    if (count == 0)
        return refuse_take(error);
    // Of arrivals that overlap, the stronger counts as the earlier.
    const double overlap_s =
        OVERLAP_RADII * arrival_fit_radius_frames(finder->fit) / finder->rest->rate_hz;
    size_t direct = 0;
    for (size_t i = 1; i < count; i++)
        if (paths[i].level_db > paths[0].level_db - DIRECT_RANGE_DB &&
            paths[i].delay_s < paths[direct].delay_s - overlap_s)
            direct = i;
    // Drivers in the wrong order make one path look like many at once.
    double crowd = 0;
    for (size_t i = 0; i < count; i++)
        if (fabs(paths[i].delay_s - paths[direct].delay_s) < overlap_s)
            crowd += pow(10, (paths[i].level_db - paths[direct].level_db) / 10);
    paths[direct].fit /= crowd;
    if (paths[direct].fit < LEAST_DIRECT_FIT)
        return refuse_take(error);
    *found = (FoundPaths){1, {paths[direct]}};
    for (size_t i = 0; i < count && found->count <= finder->search->most_reflections; i++)
        if (i != direct && paths[i].delay_s > paths[direct].delay_s - overlap_s)
            found->paths[found->count++] = paths[i];
    for (size_t i = 0; i < found->count; i++)
        found->paths[i].level_db -= paths[direct].level_db;
    return true;
}

static bool allocate(Finder *finder, Error *error) {
    const Sound *take = finder->search->take;
    finder->padding_frames = 2 * arrival_fit_margin_frames(finder->fit);
    finder->first_frame = finder->padding_frames;
    finder->end_frame = finder->first_frame + take->frames;
    const size_t frames = finder->end_frame + finder->padding_frames;
    if (!memory_check(memory_for_floats(frames, take->channels + 8), "the search", error))
        return false;
    finder->fft = real_fft_create(fft_fast_size(frames));
    finder->rest = sound_create(take->channels, frames, take->rate_hz);
    finder->power = calloc(frames, sizeof *finder->power);
    return (finder->fft && finder->rest && finder->power) || error_no_memory(error);
}

static bool find(Finder *finder, FoundPaths *found, Error *error) {
    if (!learn_pulse(finder))
        return error_no_memory(error);
    prepare(finder, true);
    return take_out_arrivals(finder) ? list_paths(finder, found, error) : error_no_memory(error);
}

bool paths_find(const PathSearch *search, FoundPaths *found, Error *error) {
    const size_t live = layout_live_count(search->radiation->layout, search->radiation->drivers);
    if (live < LEAST_DRIVERS)
        return error_set(error, "%zu drivers cannot tell directions apart; that takes %d", live,
                         LEAST_DRIVERS);
    Finder finder = {search,
                     .fit = arrival_fit_create(search->radiation, search->take->rate_hz, error)};
    const bool done = finder.fit && allocate(&finder, error) && find(&finder, found, error);
    arrival_fit_destroy(finder.fit);
    real_fft_destroy(finder.fft);
    sound_destroy(finder.rest);
    free(finder.power);
    return done;
}
