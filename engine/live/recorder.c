// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/recorder.h"

#include "config/audio/sound_file.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/base/ring.h"
#include "dsp/base/thread.h"
#include "dsp/math/units.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BUFFERED_S 4.0
#define CLOSING_PATIENCE_S 10.0
#define DRAIN_INTERVAL_US 10000
#define FREEWHEEL_WAITS 1000 // of a millisecond

// In the ring, before a period's channels.
typedef struct {
    uint64_t gap_frames; // lost before it
    size_t frames;
} PeriodHeader;

struct Recorder {
    char *path;
    ChannelList outputs;
    double rate_hz;
    Ring *ring;
    Thread thread;
    atomic_bool closing, failed;
    _Atomic uint64_t lost_frames;
    Error failure; // written once, before `failed`

    uint64_t gap_frames;         // audio thread
    bool gap_told, failure_told; // control thread
    SoundWriter *writer;         // disk thread
    float **period;              // [channel][frame]
};

static const float silence[MAX_PERIOD_FRAMES];

static size_t period_bytes(const Recorder *recorder, size_t frames) {
    return sizeof(PeriodHeader) + recorder->outputs.count * frames * sizeof(float);
}

void recorder_add(Recorder *recorder, float *const *outputs, size_t frames, bool may_wait) {
    const size_t bytes = period_bytes(recorder, frames);
    if (recorder->failed)
        return;
    for (int waits = may_wait && !recorder->gap_frames ? FREEWHEEL_WAITS : 0;
         waits > 0 && ring_writable_bytes(recorder->ring) < bytes; waits--)
        usleep(1000);
    if (ring_writable_bytes(recorder->ring) < bytes) {
        recorder->gap_frames += frames;
        recorder->lost_frames += frames;
        return;
    }
    ring_write(recorder->ring, &(PeriodHeader){recorder->gap_frames, frames}, sizeof(PeriodHeader));
    recorder->gap_frames = 0;
    for (size_t channel = 0; channel < recorder->outputs.count; channel++) {
        const float *samples = outputs[recorder->outputs.index[channel]];
        ring_write(recorder->ring, samples ? samples : silence, frames * sizeof(float));
    }
}

// A gap is filled with silence, so that the file keeps time.
static bool write_period(Recorder *recorder, PeriodHeader header, Error *error) {
    static const float *const no_channels[MAX_CHANNELS];
    ring_read(recorder->ring, NULL, sizeof header);
    for (size_t channel = 0; channel < recorder->outputs.count; channel++)
        ring_read(recorder->ring, recorder->period[channel], header.frames * sizeof(float));
    return (header.gap_frames == 0 || sound_writer_append_channels(recorder->writer, no_channels,
                                                                   header.gap_frames, error)) &&
           sound_writer_append_channels(recorder->writer, (const float *const *)recorder->period,
                                        header.frames, error);
}

static void run(void *context) {
    Recorder *recorder = context;
    bool written = true;
    for (bool closing = false; written && !closing;) {
        usleep(DRAIN_INTERVAL_US);
        closing = recorder->closing;
        PeriodHeader header;
        while (written && ring_peek(recorder->ring, &header, sizeof header) &&
               ring_readable_bytes(recorder->ring) >= period_bytes(recorder, header.frames))
            written = write_period(recorder, header, &recorder->failure);
    }
    if (written)
        written = sound_writer_finish(recorder->writer, &recorder->failure);
    else
        sound_writer_abandon(recorder->writer);
    recorder->failed = !written;
}

static void release(Recorder *recorder) {
    ring_destroy(recorder->ring);
    free(recorder->period);
    free(recorder->path);
    free(recorder);
}

static bool start(Recorder *recorder, Error *error) {
    const size_t buffered_frames = (size_t)(BUFFERED_S * recorder->rate_hz) + MAX_PERIOD_FRAMES;
    const size_t ring_bytes = next_power_of_two(period_bytes(recorder, buffered_frames));
    if (!memory_check(ring_bytes, "the recording's buffer", error))
        return false;
    recorder->ring = ring_create(ring_bytes);
    recorder->period = allocate_channels(recorder->outputs.count, MAX_PERIOD_FRAMES);
    if (!recorder->path || !recorder->ring || !recorder->period)
        return error_no_memory(error);
    recorder->writer = sound_writer_open(recorder->path, recorder->outputs.count, recorder->rate_hz,
                                         SOUND_RECORDING, error);
    if (!recorder->writer)
        return false;
    recorder->thread = (Thread){"hedron-recorder", run, .context = recorder};
    if (thread_start(&recorder->thread, error))
        return true;
    sound_writer_abandon(recorder->writer);
    return false;
}

Recorder *recorder_open(const char *path, const ChannelList *outputs, double rate_hz,
                        Error *error) {
    Recorder *recorder = malloc(sizeof *recorder);
    if (!recorder)
        return error_null(error, "out of memory");
    *recorder = (Recorder){.path = strdup(path), .outputs = *outputs, .rate_hz = rate_hz};
    if (start(recorder, error))
        return recorder;
    release(recorder);
    return NULL;
}

void recorder_poll(Recorder *recorder) {
    const bool failed = recorder->failed, has_gap = recorder->lost_frames > 0;
    if (failed && !recorder->failure_told)
        notice("the recording has ended, but the sound goes on: %s", recorder->failure.text);
    else if (has_gap && !recorder->gap_told)
        notice("%s: the disk does not keep up, so the recording has a gap; the sound goes on",
               recorder->path);
    recorder->failure_told = failed;
    recorder->gap_told = has_gap;
}

bool recorder_close(Recorder *recorder, Error *error) {
    recorder->closing = true;
    if (!thread_join_within(&recorder->thread, CLOSING_PATIENCE_S))
        return error_set(error, "%s: the disk does not answer; the recording lacks its end",
                         recorder->path);
    bool whole = true;
    if (recorder->failed)
        whole = error_set(error, "the recording is cut short: %s", recorder->failure.text);
    else if (recorder->lost_frames > 0)
        whole = error_set(error, "%s: %.2f s of the recording were lost to a slow disk",
                          recorder->path, (double)recorder->lost_frames / recorder->rate_hz);
    release(recorder);
    return whole;
}
