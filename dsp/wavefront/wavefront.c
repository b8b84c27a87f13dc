// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wavefront/wavefront.h"

#include "dsp/base/memory.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "dsp/wavefront/delay_bank.h"

#include <stdlib.h>

#define CHUNK_FRAMES DELAY_BANK_MAX_FRAMES

typedef struct {
    DelayTap tap;
    float gain;
} Voice;

typedef struct {
    DriverFeed trim;
    Voice leaving, present;
} Driver;

struct Wavefront {
    LineArray array;
    double rate_hz, longest_delay_frames;
    ApertureTable *apertures;
    DelayBank *bank;
    double crossover_hz; // 0 without a subwoofer
    Driver *drivers;     // then the subwoofer
    DriverFeed *feeds;   // [driver], scratch
    VirtualSource present, wanted;
    float *fade; // [fade_frames], from 0 to 1
    size_t fade_frames, fade_frames_left;
};

static size_t output_count(const Wavefront *wavefront) {
    return wavefront->array.drivers + (wavefront->crossover_hz > 0);
}

static void place_subwoofer(Wavefront *wavefront) {
    const size_t drivers = wavefront->array.drivers;
    for (size_t index = 0; index < drivers; index++)
        if (wavefront->drivers[index].trim.gain == 0)
            wavefront->feeds[index].gain = 0;
    wavefront->feeds[drivers] = driving_subwoofer(&wavefront->array, wavefront->present,
                                                  wavefront->feeds, wavefront->crossover_hz);
}

static void place_source(Wavefront *wavefront) {
    wavefront->present = wavefront->wanted;
    driving_compute(&wavefront->array, wavefront->apertures, wavefront->present, wavefront->feeds);
    if (wavefront->crossover_hz > 0)
        place_subwoofer(wavefront);
    for (size_t index = 0; index < output_count(wavefront); index++) {
        Driver *driver = &wavefront->drivers[index];
        const DriverFeed feed = wavefront->feeds[index];
        const double delay_frames = (feed.delay_s + driver->trim.delay_s) * wavefront->rate_hz;
        driver->leaving = driver->present;
        driver->present = (Voice){delay_bank_tap(wavefront->bank, delay_frames),
                                  (float)(feed.gain * driver->trim.gain)};
    }
}

// Its slope is a Hann window, so that a fade's spectrum falls by 24 dB an octave.
static void compute_fade(float *fade, size_t frames) {
    for (size_t frame = 0; frame < frames; frame++) {
        const double share = ((double)frame + 0.5) / (double)frames;
        fade[frame] = (float)(share - sin(2 * M_PI * share) / (2 * M_PI));
    }
}

Wavefront *wavefront_create(const LineArray *array, const ApertureTable *known,
                            const DriverFeed *trims, double rate_hz, VirtualSource source) {
    Wavefront *wavefront = allocate_aligned(1, sizeof *wavefront);
    if (!wavefront)
        return NULL;
    double longest_trim_s = 0;
    for (size_t driver = 0; driver < array->drivers; driver++)
        longest_trim_s = fmax(longest_trim_s, trims[driver].delay_s);
    const double longest = (2 * line_array_centre_delay_s(array) + longest_trim_s) * rate_hz;
    const size_t fade_frames = (size_t)ceil(WAVEFRONT_FADE_S * rate_hz);
    *wavefront = (Wavefront){.array = *array,
                             .rate_hz = rate_hz,
                             .longest_delay_frames = longest,
                             .apertures = known ? aperture_table_copy(known)
                                                : aperture_table_create(array->drivers),
                             .bank = delay_bank_create(longest),
                             .drivers = allocate_aligned(array->drivers + 1, sizeof(Driver)),
                             .feeds = allocate_aligned(array->drivers + 1, sizeof(DriverFeed)),
                             .wanted = source,
                             .fade = allocate_aligned(fade_frames, sizeof(float)),
                             .fade_frames = fade_frames};
    if (!wavefront->apertures || !wavefront->bank || !wavefront->drivers || !wavefront->feeds ||
        !wavefront->fade) {
        wavefront_destroy(wavefront);
        return NULL;
    }
    for (size_t driver = 0; driver < array->drivers; driver++)
        wavefront->drivers[driver].trim = trims[driver];
    compute_fade(wavefront->fade, fade_frames);
    place_source(wavefront);
    return wavefront;
}

void wavefront_destroy(Wavefront *wavefront) {
    if (!wavefront)
        return;
    free(wavefront->apertures);
    delay_bank_destroy(wavefront->bank);
    free(wavefront->drivers);
    free(wavefront->feeds);
    free(wavefront->fade);
    free(wavefront);
}

void wavefront_add_subwoofer(Wavefront *wavefront, double crossover_hz) {
    wavefront->crossover_hz = crossover_hz;
    wavefront->drivers[wavefront->array.drivers].trim.gain = 1;
    place_source(wavefront);
}

size_t wavefront_centre_delay_frames(const Wavefront *wavefront) {
    return (size_t)lround(line_array_centre_delay_s(&wavefront->array) * wavefront->rate_hz) +
           DELAY_BANK_LATENCY_FRAMES;
}

size_t wavefront_tail_frames(const Wavefront *wavefront) {
    return (size_t)ceil(wavefront->longest_delay_frames) + DELAY_BANK_RING_OUT_FRAMES;
}

size_t wavefront_memory_bytes(const Wavefront *wavefront) {
    return delay_bank_memory_bytes(wavefront->bank);
}

const ApertureTable *wavefront_apertures(const Wavefront *wavefront) {
    return wavefront->apertures;
}

void wavefront_move(Wavefront *wavefront, VirtualSource source) {
    wavefront->wanted = source;
}

static void add_voice(const DelayBank *bank, Voice voice, const float *gain, float *output,
                      size_t frames) {
    const float *delayed = delay_bank_read(bank, voice.tap);
    size_t at = 0;
    for (; at + HALF_LANES <= frames; at += HALF_LANES)
        *(HalfLanes *)&output[at] +=
            voice.gain * *(const HalfLanes *)&delayed[at] * *(const HalfLanes *)&gain[at];
    for (; at < frames; at++)
        output[at] += voice.gain * delayed[at] * gain[at];
}

// A chunk lies wholly inside a fade or wholly outside.
static void play_chunk(Wavefront *wavefront, float *const *outputs, size_t start, size_t frames) {
    const bool fading = wavefront->fade_frames_left > 0;
    float rising[CHUNK_FRAMES], falling[CHUNK_FRAMES];
    if (fading) {
        const float *fade = wavefront->fade + wavefront->fade_frames - wavefront->fade_frames_left;
        for (size_t frame = 0; frame < frames; frame++) {
            rising[frame] = fade[frame];
            falling[frame] = 1 - rising[frame];
        }
        wavefront->fade_frames_left -= frames;
    }
    for (size_t index = 0; index < output_count(wavefront); index++) {
        const Driver *driver = &wavefront->drivers[index];
        if (driver->trim.gain == 0)
            continue;
        float *output = outputs[index] + start;
        if (fading) {
            add_voice(wavefront->bank, driver->present, rising, output, frames);
            add_voice(wavefront->bank, driver->leaving, falling, output, frames);
        } else {
            lanes_add_scaled(output, delay_bank_read(wavefront->bank, driver->present.tap),
                             driver->present.gain, frames);
        }
    }
}

static bool same_source(VirtualSource a, VirtualSource b) {
    return a.x_m == b.x_m && a.y_m == b.y_m && a.plane == b.plane;
}

void wavefront_process(Wavefront *wavefront, const float *input, float *const *outputs,
                       size_t frames) {
    for (size_t start = 0, count; start < frames; start += count) {
        if (!wavefront->fade_frames_left && !same_source(wavefront->present, wavefront->wanted)) {
            place_source(wavefront);
            wavefront->fade_frames_left = wavefront->fade_frames;
        }
        count = min_size(frames - start, CHUNK_FRAMES);
        if (wavefront->fade_frames_left)
            count = min_size(count, wavefront->fade_frames_left);
        delay_bank_write(wavefront->bank, input + start, count);
        play_chunk(wavefront, outputs, start, count);
    }
}
