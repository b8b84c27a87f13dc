// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/calibration/direct_sound.h"

#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdlib.h>

static const double LOWEST_HZ = 100, TONES_PER_OCTAVE = 8, HIGHEST_SHARE_OF_RATE = 0.42;
static const double KEPT_CYCLES = 3, LEAST_KEPT_S = 0.004, MOST_KEPT_S = 0.008, MOST_LEAD_S = 0.004;
static const double QUIET_BEFORE_S = 0.002, QUIET_AFTER_S = 0.1; // from the onset
static const double ONSET_SHARE = 0.1;                           // of the highest power
static const double ECHO_LOW_HZ = 1000, ECHO_HIGH_HZ = 4000, ECHO_KEPT_S = 0.004;

// In seconds. It rises before `start`, stays flat, and falls.
typedef struct {
    double start, rise, flat, fall;
} Window;

typedef struct {
    const Sound *take;
    const Calibration *array;
    double onset_s, length_s; // as if the trims had been played
    double crossing_s;        // until the sound that creeps round the sphere has arrived
} Source;

static double trimmed_sample(const Source *source, size_t driver, size_t frame) {
    const CalibratedDriver *trims = &source->array->drivers[driver];
    const size_t delay = (size_t)lround(trims->trim_delay_s * source->take->rate_hz);
    return trims->dead || frame < delay ? 0 : source->take->samples[driver][frame - delay];
}

static double power_at(const Source *source, size_t frame) {
    double power = 0;
    for (size_t driver = 0; driver < source->take->channels; driver++)
        power += pow(trimmed_sample(source, driver, frame), 2);
    return power;
}

static double find_onset_s(const Source *source) {
    double highest = 0;
    for (size_t frame = 0; frame < source->take->frames; frame++)
        highest = fmax(highest, power_at(source, frame));
    size_t onset = 0;
    while (power_at(source, onset) < ONSET_SHARE * highest)
        onset++;
    return (double)onset / source->take->rate_hz;
}

static double complex tone_in(const Source *source, size_t driver, double frequency_hz,
                              Window window) {
    const CalibratedDriver *trims = &source->array->drivers[driver];
    const double rate_hz = source->take->rate_hz, start_s = window.start - trims->trim_delay_s;
    const double end_s = window.flat + window.fall;
    double complex sum = 0;
    for (size_t frame = (size_t)fmax((start_s - window.rise) * rate_hz, 0);
         !trims->dead && frame < source->take->frames &&
         (double)frame < (start_s + end_s) * rate_hz;
         frame++) {
        const double time_s = (double)frame / rate_hz - start_s;
        const double share = fmin(1 + time_s / window.rise, (end_s - time_s) / window.fall);
        sum += source->take->samples[driver][frame] * raised_cosine(share) *
               cexp(-2 * M_PI * I * frequency_hz * time_s);
    }
    return sum * trims->trim_gain;
}

static Window window_for(const Source *source, double frequency_hz) {
    const double left_s = source->length_s - source->onset_s - source->crossing_s;
    const double kept_s = fmin(fmin(KEPT_CYCLES / frequency_hz, MOST_KEPT_S), left_s);
    const double lead_s = fmin(kept_s, MOST_LEAD_S);
    return (Window){source->onset_s - lead_s / 2, lead_s / 2,
                    lead_s / 2 + source->crossing_s + kept_s / 2, kept_s / 2};
}

static double mean_power_in(const Source *source, double frequency_hz, Window window) {
    double power = 0;
    for (size_t driver = 0; driver < source->take->channels; driver++)
        power += power_of(tone_in(source, driver, frequency_hz, window));
    return power / (double)source->take->channels;
}

// Before the sound or long after it, whichever is quieter. The last eighth may be faded.
static double find_noise_power(const Source *source, double frequency_hz) {
    const Window direct = window_for(source, frequency_hz);
    const double length_s = direct.rise + direct.flat + direct.fall;
    Window late = direct;
    late.start = source->length_s * 7 / 8 - direct.flat - direct.fall;
    double power = INFINITY;
    // A shortened window is deaf to rumble, so it serves only where the end may still hold echoes.
    const double share = fmin((source->onset_s - QUIET_BEFORE_S) / length_s, 1);
    if (share == 1 || (share > 0.1 && late.start < source->onset_s + QUIET_AFTER_S)) {
        const Window early = {share * direct.rise, share * direct.rise, share * direct.flat,
                              share * direct.fall};
        power = mean_power_in(source, frequency_hz, early) / share;
    }
    if (late.start > source->onset_s + 2 * MOST_KEPT_S)
        power = fmin(power, mean_power_in(source, frequency_hz, late));
    return isfinite(power) ? power : 0;
}

// What a longer window adds counts only where it differs between the drivers: the rest may be their
// own ringing, or the microphone's.
static double find_echo_db(const Source *source, const DirectSound *sound) {
    double added = 0, tones = 0;
    for (size_t tone = 0; tone < sound->tones; tone++) {
        const double hz = sound->frequencies_hz[tone];
        if (hz < ECHO_LOW_HZ || hz > ECHO_HIGH_HZ)
            continue;
        Window window = window_for(source, hz);
        window.fall = ECHO_KEPT_S / 5;
        window.flat = fmax(window.flat, source->onset_s - window.start + ECHO_KEPT_S - window.fall);
        double complex shared = 0;
        double short_power = 1e-30, long_power = 0;
        for (size_t driver = 0; driver < sound->count; driver++) {
            const double complex longer = tone_in(source, driver, hz, window);
            shared += conjugate_times(sound->drivers[driver].at[tone], longer);
            short_power += power_of(sound->drivers[driver].at[tone]);
            long_power += power_of(longer);
        }
        added += (long_power - power_of(shared) / short_power) / short_power;
        tones++;
    }
    return db_from_power(added / tones);
}

DirectSound *direct_sound_create(const Sound *take, const Calibration *array, const Sphere *sphere,
                                 Error *error) {
    Source source = {take, array, .length_s = (double)take->frames / take->rate_hz,
                     .crossing_s = (1 + M_PI) * sphere->radius_m / sphere->speed_of_sound_m_s};
    source.onset_s = find_onset_s(&source);
    if (source.length_s - source.onset_s < source.crossing_s + LEAST_KEPT_S)
        return error_null(error,
                          "each response ends %.1f ms after its sound arrives; keep at least 10 ms "
                          "more, with a larger --length or --keep",
                          1000 * (source.length_s - source.onset_s));
    DirectSound *sound = calloc(1, sizeof *sound + take->channels * sizeof(Tones));
    if (!sound)
        return error_null(error, "out of memory");
    sound->count = take->channels;
    for (size_t tone = 0; tone < MAX_TONES; tone++) {
        const double hz = LOWEST_HZ * exp2((double)tone / TONES_PER_OCTAVE);
        if (hz > HIGHEST_SHARE_OF_RATE * take->rate_hz)
            break;
        sound->frequencies_hz[sound->tones++] = hz;
        sound->noise_power[tone] = find_noise_power(&source, hz);
        for (size_t driver = 0; driver < sound->count; driver++)
            sound->drivers[driver].at[tone] = tone_in(&source, driver, hz, window_for(&source, hz));
    }
    sound->echo_db = find_echo_db(&source, sound);
    return sound;
}
