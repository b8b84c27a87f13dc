// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/audio_taps.h"

#include "dsp/base/limits.h"
#include "dsp/base/ring.h"
#include "dsp/math/units.h"

#include <stdatomic.h>
#include <stdlib.h>

#define FRAME_BYTES (2 * sizeof(float))
#define BACKLOG_BYTES (2 * MAX_PERIOD_FRAMES * FRAME_BYTES)
#define PIECE_FRAMES 256

struct AudioTap {
    Ring *ring; // made before the tap first opens and then kept, as a period may still be writing
    atomic_bool open;
    atomic_size_t outputs[2];
    _Atomic double rate_hz;
};

struct AudioTaps {
    AudioTap taps[MAX_AUDIO_TAPS];
};

AudioTaps *audio_taps_create(void) {
    return calloc(1, sizeof(AudioTaps));
}

void audio_taps_destroy(AudioTaps *taps) {
    for (size_t i = 0; taps && i < MAX_AUDIO_TAPS; i++)
        ring_destroy(taps->taps[i].ring);
    free(taps);
}

static void feed(AudioTap *tap, float *const *outputs, size_t output_count, size_t frames) {
    for (size_t done = 0; done < frames; done += PIECE_FRAMES) {
        const size_t count = min_size(PIECE_FRAMES, frames - done);
        float pairs[PIECE_FRAMES][2];
        for (size_t side = 0; side < 2; side++) {
            const size_t output = tap->outputs[side];
            const float *samples = output < output_count ? outputs[output] : NULL;
            for (size_t frame = 0; frame < count; frame++)
                pairs[frame][side] = samples ? samples[done + frame] : 0;
        }
        ring_write(tap->ring, pairs, count * FRAME_BYTES);
    }
}

void audio_taps_feed(AudioTaps *taps, float *const *outputs, size_t output_count, size_t frames,
                     double rate_hz) {
    for (AudioTap *tap = taps->taps; tap < taps->taps + MAX_AUDIO_TAPS; tap++)
        if (tap->open) {
            tap->rate_hz = rate_hz;
            feed(tap, outputs, output_count, frames);
        }
}

static void discard_backlog(AudioTap *tap) {
    ring_read(tap->ring, NULL, ring_readable_bytes(tap->ring));
}

AudioTap *audio_tap_open(AudioTaps *taps, size_t left, size_t right) {
    for (AudioTap *tap = taps->taps; tap < taps->taps + MAX_AUDIO_TAPS; tap++) {
        if (tap->open)
            continue;
        if (!tap->ring)
            tap->ring = ring_create(2 * BACKLOG_BYTES);
        if (!tap->ring)
            return NULL;
        discard_backlog(tap);
        tap->outputs[0] = left;
        tap->outputs[1] = right;
        tap->rate_hz = 0;
        tap->open = true;
        return tap;
    }
    return NULL;
}

void audio_tap_close(AudioTap *tap) {
    if (tap)
        tap->open = false;
}

double audio_tap_rate_hz(const AudioTap *tap) {
    return tap->rate_hz;
}

size_t audio_tap_read(AudioTap *tap, float (*pairs)[2], size_t most_frames) {
    if (ring_readable_bytes(tap->ring) > BACKLOG_BYTES)
        discard_backlog(tap);
    const size_t frames = min_size(most_frames, ring_readable_bytes(tap->ring) / FRAME_BYTES);
    ring_read(tap->ring, pairs, frames * FRAME_BYTES);
    return frames;
}
