// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/player/stream.h"
#include "engine/jack/transport.h"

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
#include <unistd.h>

#define FADE_S 0.01
#define READ_AHEAD_S 2.0
#define NOWHERE_FRAME (INT64_MAX / 2)

enum { KEPT_WAITS = 64 };

struct Stream {
    atomic_uint users; // rigs, which are built and destroyed on other threads

    // Fixed.
    int descriptor; // keeps a single file within reach once it is removed
    Playlist *list;
    double rate_hz;
    size_t fade_frames, ring_bytes;
    Ring *ring;

    pthread_mutex_t disk_lock; // guards the next two
    DiskReader *reader;
    uint32_t reader_epoch;
    Error failure; // written once, before `failed`

    // The control thread's StreamOrders, which the builder of the next rig reads too.
    struct {
        _Atomic uint32_t serial, plays, seeks;
        atomic_bool playing, looping;
        _Atomic double seek_s;
    } told;
    _Atomic uint32_t obeyed_plays, obeyed_seeks, chases;
    Ring *waits; // DiskWait

    // Between threads. Each `play` has a serial, so that a new one overrules an earlier end.
    atomic_bool playing, looping, follows_jack, failed;
    _Atomic uint32_t play_serial, ended_serial, seek_serial, epoch;
    _Atomic double seek_s, epoch_start_s, position_s;
    _Atomic uint64_t underruns;

    // Audio thread.
    RunHeader run; // what is left of it
    Ramp gain;
    uint64_t period_start_frame;
    float *period, *last_frame;
    int64_t transport_frame; // where the ring's next frame belongs on JACK's transport
    bool out_of_step;        // with that, or it stands
    bool waits_for_disk, has_just_sought;
    uint32_t obeyed_serial;
};

static void destroy(Stream *stream) {
    if (stream->descriptor >= 0)
        close(stream->descriptor);
    disk_reader_close(stream->reader);
    ring_destroy(stream->ring);
    ring_destroy(stream->waits);
    free(stream->period);
    free(stream->last_frame);
    playlist_destroy(stream->list);
    free(stream);
}

void stream_release(Stream *stream) {
    if (stream && --stream->users == 0)
        destroy(stream);
}

static bool open_parts(Stream *stream, double time_s, Error *error) {
    const size_t channels = stream->list->channels;
    const size_t ahead_frames = (size_t)(READ_AHEAD_S * stream->rate_hz) + 2 * MAX_PERIOD_FRAMES;
    stream->ring_bytes = next_power_of_two(ahead_frames * channels * sizeof(float));
    if (!memory_check(stream->ring_bytes, "reading ahead", error))
        return false;
    stream->ring = ring_create(stream->ring_bytes);
    stream->period = allocate_aligned(MAX_PERIOD_FRAMES * channels, sizeof(float));
    stream->last_frame = allocate_aligned(channels, sizeof(float));
    stream->waits = ring_create(KEPT_WAITS * sizeof(DiskWait));
    if (!stream->ring || !stream->waits || !stream->period || !stream->last_frame)
        return error_no_memory(error);
    stream->position_s = time_s;
    stream->reader = disk_reader_open(stream->list, stream->rate_hz, error);
    return stream->reader && disk_reader_seek(stream->reader, time_s, 0, error) &&
           disk_reader_fill(stream->reader, stream->ring, stream->looping, error);
}

// `previous` has the same files, or is NULL.
static bool open_files(Stream *stream, char *const *paths, size_t count, FumaUse fuma,
                       const Transport *transport, const Stream *previous, Error *error) {
    char descriptor_path[40];
    const bool removed = previous && count == 1 && access(paths[0], F_OK) != 0;
    if (removed)
        snprintf(descriptor_path, sizeof descriptor_path, "/proc/self/fd/%d", previous->descriptor);
    Playlist *list = stream->list =
        playlist_create(removed ? &(char *){descriptor_path} : paths, count, fuma, error);
    if (!list)
        return false;
    if (count == 1)
        stream->descriptor = open(list->tracks[0].path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const double time_s = previous ? stream_status(previous).time_s
                                   : playlist_time_s(list, transport->index, transport->position_s);
    if (!open_parts(stream, time_s, error))
        return false;
    if (removed) { // a single file is never opened again, so it can have its name back
        free(list->tracks[0].path);
        list->tracks[0].path = strdup(paths[0]);
    }
    return list->tracks[0].path || error_no_memory(error);
}

Stream *stream_open(char *const *paths, size_t count, double rate_hz, FumaUse fuma,
                    Transport transport, Stream *previous, Error *error) {
    if (previous && (previous->failed || !playlist_holds(previous->list, paths, count)))
        previous = NULL;
    if (previous && previous->rate_hz == rate_hz &&
        (previous->list->fuma == fuma || !playlist_has_fuma(previous->list))) {
        previous->users++;
        return previous;
    }
    Stream *stream = malloc(sizeof *stream);
    if (!stream)
        return error_null(error, "out of memory");
    *stream = (Stream){.users = 1,
                       .descriptor = -1,
                       .rate_hz = rate_hz,
                       .fade_frames = (size_t)(FADE_S * rate_hz),
                       .disk_lock = PTHREAD_MUTEX_INITIALIZER,
                       .told = {.playing = transport.playing, .looping = transport.looping},
                       .playing = transport.playing,
                       .looping = transport.looping,
                       .follows_jack = transport.follows_jack,
                       .play_serial = 1,
                       .gain = ramp_resting_at(transport.playing && !transport.follows_jack),
                       .period_start_frame = UINT64_MAX,
                       .transport_frame = NOWHERE_FRAME};
    if (!open_files(stream, paths, count, fuma, &transport, previous, error)) {
        destroy(stream);
        return NULL;
    }
    return stream;
}

void stream_set_playing(Stream *stream, bool playing) {
    stream->told.plays += playing;
    stream->told.playing = playing;
    stream->told.serial++;
}

void stream_set_looping(Stream *stream, bool looping) {
    stream->told.looping = looping;
    stream->told.serial++;
}

void stream_set_following(Stream *stream, bool follows_jack) {
    stream->follows_jack = follows_jack;
}

void stream_seek(Stream *stream, double time_s) {
    stream->told.seek_s = time_s;
    stream->told.seeks++;
    stream->told.serial++;
}

StreamOrders stream_orders(const Stream *stream) {
    return (StreamOrders){stream->told.serial,  stream->told.plays,
                          stream->told.seeks,   stream->told.playing,
                          stream->told.looping, .seek_s = stream->told.seek_s};
}

bool stream_take_wait(Stream *stream, uint64_t before_frame, DiskWait *wait) {
    return ring_peek(stream->waits, wait, sizeof *wait) && wait->frame < before_frame &&
           ring_read(stream->waits, NULL, sizeof *wait);
}

const Playlist *stream_playlist(const Stream *stream) {
    return stream->list;
}

StreamStatus stream_status(const Stream *stream) {
    const bool told_to_seek = stream->told.seeks != stream->obeyed_seeks;
    const bool told_to_play = stream->told.plays != stream->obeyed_plays;
    const bool seeking = stream->seek_serial != stream->epoch;
    return (StreamStatus){.memory_bytes = stream->ring_bytes,
                          .time_s = told_to_seek ? stream->told.seek_s
                                    : seeking    ? stream->seek_s
                                                 : stream->position_s,
                          .jumps = stream->told.seeks + stream->chases,
                          .playing = stream->told.playing,
                          .ended = !told_to_play && stream->ended_serial == stream->play_serial,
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

static void begin_seek(Stream *stream, double time_s) {
    stream->seek_s = time_s;
    stream->seek_serial++;
}

// During a reload they come from two rigs, of which one may be behind. False if they are not new.
static bool obey(Stream *stream, const StreamOrders *orders) {
    if ((int32_t)(orders->serial - stream->obeyed_serial) <= 0)
        return false;
    stream->obeyed_serial = orders->serial;
    stream->play_serial += orders->plays != stream->obeyed_plays;
    stream->playing = orders->playing;
    stream->looping = orders->looping;
    if (orders->seeks != stream->obeyed_seeks)
        begin_seek(stream, orders->seek_s);
    stream->obeyed_plays = orders->plays;
    stream->obeyed_seeks = orders->seeks;
    return true;
}

// Moves on to a run with frames in it, dropping those from before the last seek.
static bool find_run(Stream *stream) {
    const size_t frame_bytes = stream->list->channels * sizeof(float);
    RunHeader *run = &stream->run;
    for (size_t bytes = 0; bytes < stream->ring_bytes; bytes += sizeof *run) {
        if (run->epoch != stream->epoch) {
            ring_read(stream->ring, NULL, run->frames * frame_bytes);
            *run = (RunHeader){.epoch = stream->epoch};
        }
        if (run->frames > 0)
            return true;
        if (run->ends_list) {
            run->ends_list = false;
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

// Once the sound has faded out.
static void take_up_seek(Stream *stream) {
    const uint32_t seek_serial = stream->seek_serial;
    if (seek_serial != stream->epoch && stream->gain.value == 0) {
        stream->position_s = stream->epoch_start_s = stream->seek_s;
        stream->epoch = seek_serial;
        stream->has_just_sought = !stream->follows_jack;
        stream->transport_frame = NOWHERE_FRAME;
        find_run(stream); // empties the ring for the disk thread, even while paused
    }
}

// NULL `samples` passes over them.
static void take_frames(Stream *stream, float *samples, size_t frames) {
    ring_read(stream->ring, samples, frames * stream->list->channels * sizeof(float));
    stream->run.frames -= (uint32_t)frames;
    stream->transport_frame += (int64_t)frames;
    stream->position_s = stream->position_s + (double)frames / stream->rate_hz;
}

// In silence: passes over what has been read up to that frame, or has the disk go there.
static void chase(Stream *stream, int64_t frame) {
    const double time_s = (double)frame / stream->rate_hz, duration_s = stream->list->duration_s;
    if (!stream->looping && time_s >= duration_s) {
        stream->position_s = duration_s;
        stream->transport_frame = NOWHERE_FRAME;
        return;
    }
    const int64_t behind_frames = frame - stream->transport_frame;
    if (behind_frames < 0 || (double)behind_frames > READ_AHEAD_S * stream->rate_hz ||
        stream->ended_serial == stream->play_serial) {
        stream->play_serial++;
        begin_seek(stream, fmod(time_s, duration_s));
        stream->chases++;
        take_up_seek(stream);
        stream->transport_frame = frame;
    }
    while (stream->transport_frame < frame && find_run(stream))
        take_frames(stream, NULL,
                    min_size((size_t)(frame - stream->transport_frame), stream->run.frames));
}

static bool keeps_step(Stream *stream) {
    const TransportPosition jack = transport_position();
    if (stream->gain.value == 0)
        chase(stream, (int64_t)jack.frame);
    return jack.rolling && stream->transport_frame == (int64_t)jack.frame;
}

static bool should_play(const Stream *stream) {
    return stream->playing && stream->ended_serial != stream->play_serial &&
           stream->seek_serial == stream->epoch && !stream->out_of_step;
}

// Plays as far as one run goes, and returns how many frames that was.
static size_t play_run(Stream *stream, float *samples, size_t frames) {
    take_up_seek(stream);
    if (stream->has_just_sought) // as in a render, however quick the disk is
        return 0;
    const bool audible = should_play(stream);
    ramp_aim(&stream->gain, audible, stream->fade_frames);
    if ((!audible && stream->gain.value == 0) || !find_run(stream))
        return 0;

    const size_t channels = stream->list->channels;
    frames = min_size(frames, stream->run.frames);
    if (!audible)
        frames = min_size(frames, stream->gain.frames_left);
    take_frames(stream, samples, frames);
    for (size_t frame = 0; frame < frames && stream->gain.frames_left > 0; frame++) {
        const float gain = (float)ramp_next(&stream->gain);
        for (size_t channel = 0; channel < channels; channel++)
            samples[frame * channels + channel] *= gain;
    }
    memcpy(stream->last_frame, samples + (frames - 1) * channels, channels * sizeof(float));
    return frames;
}

// After an underrun the last frame dies away, where a step to zero would click.
static void play_decay(Stream *stream, float *samples, size_t frames) {
    const float factor = 1 - 4 / (float)stream->fade_frames;
    for (size_t frame = 0; frame < frames; frame++)
        for (size_t channel = 0; channel < stream->list->channels; channel++) {
            float *last = &stream->last_frame[channel];
            *samples++ = *last = isfinite(*last) ? *last * factor : 0;
        }
}

static void note_wait(Stream *stream, uint64_t frame, bool silent, bool has_new_orders) {
    const bool waits =
        silent && should_play(stream) && !stream->has_just_sought && !stream->follows_jack;
    if (waits ? !stream->waits_for_disk || has_new_orders
              : stream->waits_for_disk && stream->playing)
        ring_write(stream->waits, &(DiskWait){frame, waits}, sizeof(DiskWait));
    stream->waits_for_disk = waits;
}

const float *stream_period(Stream *stream, const StreamOrders *orders, uint64_t start_frame,
                           size_t frames) {
    if (start_frame == stream->period_start_frame)
        return stream->period;
    stream->period_start_frame = start_frame;
    stream->has_just_sought = false;
    const bool has_new_orders = obey(stream, orders);
    const size_t channels = stream->list->channels;
    const bool follows_jack = stream->follows_jack;
    if (!follows_jack)
        stream->transport_frame = NOWHERE_FRAME;
    stream->out_of_step = follows_jack && !keeps_step(stream);
    size_t done = 0;
    for (size_t played = 1; done < frames && played > 0; done += played)
        played = play_run(stream, stream->period + done * channels, frames - done);
    note_wait(stream, start_frame, done == 0, has_new_orders);
    play_decay(stream, stream->period + done * channels, frames - done);
    return stream->period;
}
