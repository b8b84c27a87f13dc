// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/player/stream.h"

#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/signal/ramp.h"
#include "engine/sections/player/disk_reader.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FADE_S 0.01
#define READ_AHEAD_S 2.0

struct Stream {
    atomic_uint users; // rigs, which are built and destroyed on other threads

    // Fixed.
    char *path;
    int descriptor; // keeps a removed file within reach
    struct stat identity;
    SoundFacts facts;
    FumaUse fuma;
    double rate_hz;
    size_t fade_frames, ring_bytes;
    Ring *ring;

    pthread_mutex_t disk_lock; // guards the next two
    DiskReader *reader;
    uint32_t reader_epoch;
    Error failure; // written once, before `failed`

    // Between threads. Each `play` has a serial, so that a new one overrules an earlier end.
    atomic_bool playing, looping, failed;
    _Atomic uint32_t play_serial, ended_serial, seek_serial, epoch;
    _Atomic double seek_s, epoch_start_s, position_s;
    _Atomic uint64_t underruns;

    // Audio thread.
    RunHeader run; // what is left of it
    Ramp gain;
    uint64_t period_start_frame;
    float *period, *last_frame;
};

void stream_release(Stream *stream) {
    if (!stream || --stream->users > 0)
        return;
    if (stream->descriptor >= 0)
        close(stream->descriptor);
    disk_reader_close(stream->reader);
    ring_destroy(stream->ring);
    free(stream->period);
    free(stream->last_frame);
    free(stream->path);
    free(stream);
}

static bool open_parts(Stream *stream, const char *readable_path, double position_s, Error *error) {
    stream->reader =
        disk_reader_open(readable_path, stream->rate_hz, stream->fuma, &stream->facts, error);
    if (!stream->reader)
        return false;
    stream->descriptor = open(readable_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (stream->descriptor >= 0)
        fstat(stream->descriptor, &stream->identity);
    const size_t channels = stream->facts.channels;
    const size_t ahead_frames = (size_t)(READ_AHEAD_S * stream->rate_hz) + 2 * MAX_PERIOD_FRAMES;
    stream->ring_bytes = next_power_of_two(ahead_frames * channels * sizeof(float));
    if (!memory_check(stream->ring_bytes, "reading ahead", error))
        return false;
    stream->ring = ring_create(stream->ring_bytes);
    stream->period = allocate_aligned(MAX_PERIOD_FRAMES * channels, sizeof(float));
    stream->last_frame = allocate_aligned(channels, sizeof(float));
    if (!stream->path || !stream->ring || !stream->period || !stream->last_frame)
        return error_no_memory(error);
    return disk_reader_seek(stream->reader, position_s, 0, error) &&
           disk_reader_fill(stream->reader, stream->ring, stream->looping, error);
}

static bool has_file_open(const Stream *stream, const char *path) {
    if (!stream || stream->failed || strcmp(stream->path, path) != 0)
        return false;
    struct stat now;
    const struct stat *then = &stream->identity;
    return stat(path, &now) != 0 || (now.st_ino == then->st_ino && now.st_size == then->st_size &&
                                     memcmp(&now.st_mtim, &then->st_mtim, sizeof now.st_mtim) == 0);
}

Stream *stream_open(const char *path, double rate_hz, FumaUse fuma, Transport transport,
                    Stream *previous, Error *error) {
    char descriptor_path[40];
    const char *readable_path = path;
    if (has_file_open(previous, path)) {
        if (previous->rate_hz == rate_hz && (previous->fuma == fuma || !previous->facts.is_fuma)) {
            previous->users++;
            return previous;
        }
        transport.position_s = previous->position_s;
        snprintf(descriptor_path, sizeof descriptor_path, "/proc/self/fd/%d", previous->descriptor);
        if (access(path, F_OK) != 0)
            readable_path = descriptor_path;
    }
    Stream *stream = malloc(sizeof *stream);
    if (!stream)
        return error_null(error, "out of memory");
    *stream = (Stream){.users = 1,
                       .path = strdup(path),
                       .descriptor = -1,
                       .rate_hz = rate_hz,
                       .fuma = fuma,
                       .fade_frames = (size_t)(FADE_S * rate_hz),
                       .disk_lock = PTHREAD_MUTEX_INITIALIZER,
                       .playing = transport.playing,
                       .looping = transport.looping,
                       .play_serial = 1,
                       .position_s = transport.position_s,
                       .gain = ramp_resting_at(transport.playing),
                       .period_start_frame = UINT64_MAX};
    if (!open_parts(stream, readable_path, transport.position_s, error)) {
        stream_release(stream);
        return NULL;
    }
    return stream;
}

void stream_set_playing(Stream *stream, bool playing) {
    stream->play_serial += playing;
    stream->playing = playing;
}

void stream_set_looping(Stream *stream, bool looping) {
    stream->looping = looping;
}

static double duration_s(const Stream *stream) {
    return (double)stream->facts.frames / stream->facts.rate_hz;
}

void stream_seek(Stream *stream, double position_s) {
    stream->seek_s = fmin(position_s, duration_s(stream));
    stream->seek_serial++;
}

StreamStatus stream_status(const Stream *stream) {
    return (StreamStatus){.channels = stream->facts.channels,
                          .memory_bytes = stream->ring_bytes,
                          .duration_s = duration_s(stream),
                          .position_s = stream->position_s,
                          .ended = stream->ended_serial == stream->play_serial,
                          .underruns = stream->underruns,
                          .failure = stream->failed ? stream->failure.text : NULL};
}

void stream_fill(Stream *stream) {
    pthread_mutex_lock(&stream->disk_lock);
    const uint32_t epoch = stream->epoch;
    if (!stream->failed)
        stream->failed =
            (epoch != stream->reader_epoch &&
             !disk_reader_seek(stream->reader, stream->epoch_start_s, epoch, &stream->failure)) ||
            !disk_reader_fill(stream->reader, stream->ring, stream->looping, &stream->failure);
    stream->reader_epoch = epoch;
    pthread_mutex_unlock(&stream->disk_lock);
}

// Moves on to a run with frames in it, dropping those from before the last seek.
static bool find_run(Stream *stream) {
    const size_t frame_bytes = stream->facts.channels * sizeof(float);
    RunHeader *run = &stream->run;
    for (size_t bytes = 0; bytes < stream->ring_bytes; bytes += sizeof *run) {
        if (run->epoch != stream->epoch) {
            ring_read(stream->ring, NULL, run->frames * frame_bytes);
            *run = (RunHeader){.epoch = stream->epoch};
        }
        if (run->frames > 0)
            return true;
        if (run->ends_file) {
            run->ends_file = false;
            stream->position_s = 0;
            if (!stream->looping) {
                stream->ended_serial = stream->play_serial;
                stream->gain = ramp_resting_at(0);
                memset(stream->last_frame, 0, frame_bytes);
                return false;
            }
        }
        if (!ring_read(stream->ring, run, sizeof *run))
            break;
    }
    stream->underruns += stream->gain.value > 0;
    stream->gain = ramp_resting_at(0);
    return false;
}

// Plays as far as one run goes, and returns how many frames that was.
static size_t play_run(Stream *stream, float *samples, size_t frames) {
    const uint32_t seek_serial = stream->seek_serial;
    if (seek_serial != stream->epoch && stream->gain.value == 0) {
        stream->position_s = stream->epoch_start_s = stream->seek_s;
        stream->epoch = seek_serial;
        find_run(stream); // empties the ring for the disk thread, even while paused
    }
    const bool audible = stream->playing && stream->ended_serial != stream->play_serial &&
                         seek_serial == stream->epoch;
    ramp_aim(&stream->gain, audible, stream->fade_frames);
    if ((!audible && stream->gain.value == 0) || !find_run(stream))
        return 0;

    const size_t channels = stream->facts.channels;
    frames = min_size(frames, stream->run.frames);
    if (!audible)
        frames = min_size(frames, stream->gain.frames_left);
    ring_read(stream->ring, samples, frames * channels * sizeof(float));
    stream->run.frames -= (uint32_t)frames;
    for (size_t frame = 0; frame < frames && stream->gain.frames_left > 0; frame++) {
        const float gain = (float)ramp_next(&stream->gain);
        for (size_t channel = 0; channel < channels; channel++)
            samples[frame * channels + channel] *= gain;
    }
    memcpy(stream->last_frame, samples + (frames - 1) * channels, channels * sizeof(float));
    stream->position_s = stream->position_s + (double)frames / stream->rate_hz;
    return frames;
}

// After an underrun the last frame dies away, where a step to zero would click.
static void play_decay(Stream *stream, float *samples, size_t frames) {
    const float factor = 1 - 4 / (float)stream->fade_frames;
    for (size_t frame = 0; frame < frames; frame++)
        for (size_t channel = 0; channel < stream->facts.channels; channel++) {
            float *last = &stream->last_frame[channel];
            *samples++ = *last = isfinite(*last) ? *last * factor : 0;
        }
}

const float *stream_period(Stream *stream, uint64_t start_frame, size_t frames) {
    if (start_frame == stream->period_start_frame)
        return stream->period;
    stream->period_start_frame = start_frame;
    const size_t channels = stream->facts.channels;
    size_t done = 0;
    for (size_t played = 1; done < frames && played > 0; done += played)
        played = play_run(stream, stream->period + done * channels, frames - done);
    play_decay(stream, stream->period + done * channels, frames - done);
    return stream->period;
}
