// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/poses/alignment.h"

#include "dsp/math/units.h"

#include <stdlib.h>

#define BEFORE_ARRIVAL_S 0.001
#define AFTER_ARRIVAL_S 0.003
#define DIRECT_FADE_S 0.001
#define ONSET_SHARE 0.25     // of the peak
#define MAX_LAG_S 0.0007     // of one path against the first sound of all: a head's width
#define SMOOTHING_S 0.00008  // keeps the top octave from deciding a lag
#define REVERBERATION_S 0.04 // that is compared, to tell a latency from a step back
#define MIN_LIKENESS 0.3
enum { MAX_LAGS = 2 * (MAX_RATE_HZ / 1000) + 1 };

static float sample_at(const Filter *response, long frame) {
    return frame >= 0 && frame < (long)response->taps ? response->samples[frame] : 0;
}

void direct_sound_cut(const Filter *response, double arrival_frames, double rate_hz,
                      DirectSound *direct) {
    direct->first_frame = lround(arrival_frames - BEFORE_ARRIVAL_S * rate_hz);
    direct->taps = (size_t)((BEFORE_ARRIVAL_S + AFTER_ARRIVAL_S) * rate_hz);
    const double fade_frames = DIRECT_FADE_S * rate_hz;
    for (size_t tap = 0; tap < direct->taps; tap++) {
        const double edge = fmin(2 * (double)(tap + 1), (double)(direct->taps - tap)) / fade_frames;
        direct->samples[tap] = sample_at(response, direct->first_frame + (long)tap) *
                               (edge < 1 ? (float)raised_cosine(edge) : 1);
    }
}

static long onset_frame(const Filter *response, double peak) {
    size_t tap = 0;
    while (tap < response->taps && fabsf(response->samples[tap]) < ONSET_SHARE * peak)
        tap++;
    return (long)tap;
}

static long first_sound_frame(const FilterMatrix *plant) {
    const double peak = filter_matrix_peak(plant);
    long first = (long)filter_matrix_longest_taps(plant);
    for (size_t path = 0; path < plant->inputs * EARS; path++) {
        const long onset = onset_frame(&plant->paths[path], peak);
        first = onset < (long)plant->paths[path].taps && onset < first ? onset : first;
    }
    return first;
}

static void find_onsets(KnownPose *known) {
    for (size_t path = 0; path < known->plant->inputs * EARS; path++) {
        Filter *response = &known->plant->paths[path];
        const double peak = filter_matrix_peak(&(FilterMatrix){1, 1, .paths = response});
        known->arrivals_frames[path] = (double)onset_frame(response, peak);
    }
}

// The sum of a[i] * b[first_frame + i].
static double correlation(const float *a, size_t taps, const Filter *b, long first_frame) {
    const long room = (long)b->taps - first_frame, end = room < (long)taps ? room : (long)taps;
    double sum = 0;
    for (long i = first_frame < 0 ? -first_frame : 0; i < end; i++)
        sum += (double)a[i] * b->samples[first_frame + i];
    return sum;
}

// How much later than `direct` the same sound comes in `response`, near the expected lag.
static double direct_lag_frames(const DirectSound *direct, const Filter *response, long expected,
                                double rate_hz) {
    const long reach = lround(MAX_LAG_S * rate_hz), width = lround(SMOOTHING_S * rate_hz);
    const long lags = 2 * (reach + width) + 1;
    double raw[MAX_LAGS] = {0}, smooth[MAX_LAGS] = {0};
    for (long lag = 0; lag < lags; lag++)
        raw[lag] = correlation(direct->samples, direct->taps, response,
                               direct->first_frame + expected + lag - reach - width);
    for (long lag = 0; lag <= 2 * reach; lag++)
        for (long k = -width; k <= width; k++)
            smooth[lag] += (double)(width + 1 - labs(k)) * raw[lag + width + k];
    long best = reach;
    for (long lag = 1; lag < 2 * reach; lag++)
        best = smooth[lag] > smooth[best] ? lag : best;
    const double bend = 2 * smooth[best] - smooth[best - 1] - smooth[best + 1];
    const double fraction = bend > 0 ? (smooth[best + 1] - smooth[best - 1]) / (2 * bend) : 0;
    return (double)(expected + best - reach) + clamp(fraction, -0.5, 0.5);
}

// Of the two poses' reverberation, with the second read so much later: from -1 to 1.
static double reverberation_likeness(const KnownPose *a, const KnownPose *b, long lag) {
    const double rate_hz = a->plant->rate_hz;
    double product = 0, a_energy = 1e-30, b_energy = 1e-30;
    for (size_t path = 0; path < min_size(a->plant->inputs, EARS) * EARS; path++) {
        const long first = lround(a->arrivals_frames[path] + AFTER_ARRIVAL_S * rate_hz);
        for (long frame = first; frame < first + (long)(REVERBERATION_S * rate_hz); frame++) {
            const double x = sample_at(&a->plant->paths[path], frame);
            const double y = sample_at(&b->plant->paths[path], frame + lag);
            product += x * y;
            a_energy += x * x;
            b_energy += y * y;
        }
    }
    return product / sqrt(a_energy * b_energy);
}

// A step back delays the direct sound but not the reverberation; a latency delays both.
static long latency_frames(const KnownPose *from, const KnownPose *known, long direct_lag) {
    const double step_m = vector_length(
        vector_subtract(head_pose_place_m(from->pose), head_pose_place_m(known->pose)));
    const double slowest_sound_m_s = 300;
    const long reach = 2 + lround(fmin(step_m, 0.3) / slowest_sound_m_s * known->plant->rate_hz);
    long best = direct_lag;
    double best_likeness = MIN_LIKENESS;
    for (long lag = direct_lag - reach; lag <= direct_lag + reach; lag++) {
        const double likeness = reverberation_likeness(from, known, lag);
        if (likeness > best_likeness) {
            best_likeness = likeness;
            best = lag;
        }
    }
    return best;
}

static void align_with(const KnownPose *from, KnownPose *known, bool one_clock) {
    const double rate_hz = known->plant->rate_hz;
    const size_t paths = known->plant->inputs * EARS;
    const long expected =
        one_clock ? 0 : first_sound_frame(known->plant) - first_sound_frame(from->plant);
    double mean_lag = 0;
    for (size_t path = 0; path < paths; path++) {
        DirectSound direct;
        direct_sound_cut(&from->plant->paths[path], from->arrivals_frames[path], rate_hz, &direct);
        const double lag =
            direct_lag_frames(&direct, &known->plant->paths[path], expected, rate_hz);
        known->arrivals_frames[path] = from->arrivals_frames[path] + lag;
        mean_lag += lag / (double)paths;
    }
    known->late_frames =
        one_clock ? 0 : from->late_frames + latency_frames(from, known, lround(mean_lag));
}

bool align_poses(KnownPose *poses, size_t count, size_t home, bool one_clock) {
    const double aligned = -1;
    double *distances = calloc(count, sizeof *distances); // to the nearest aligned pose
    if (!distances)
        return false;
    for (size_t i = 0; i < count; i++)
        distances[i] = INFINITY;
    poses[home].neighbour = home;
    poses[home].late_frames = 0;
    find_onsets(&poses[home]);
    for (size_t done = 1, last = home; done < count; done++) {
        distances[last] = aligned;
        size_t next = last;
        for (size_t i = 0; i < count; i++) {
            const double distance = head_pose_distance_deg(poses[i].pose, poses[last].pose);
            if (distance < distances[i]) {
                distances[i] = distance;
                poses[i].neighbour = last;
            }
            if (distances[i] >= 0 && (next == last || distances[i] < distances[next]))
                next = i;
        }
        align_with(&poses[poses[next].neighbour], &poses[next], one_clock);
        last = next;
    }
    free(distances);
    return true;
}
