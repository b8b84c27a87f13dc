// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/player/disk_reader.h"

#include "config/files/file_stamp.h"
#include "dsp/math/units.h"

#include <fcntl.h>
#include <soxr.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { RUN_FRAMES = 1024 };

typedef struct {
    RunHeader run;
    float samples[];
} Record;

struct DiskReader {
    const Playlist *list;
    double rate_hz;
    const Track *track; // that is open; NULL if none is
    SoundReader *file;
    int descriptor; // of the same file, for the stamp
    FileStamp stamp;
    soxr_t resampler; // NULL at the rig's own rate
    uint32_t epoch;
    size_t file_position;
    size_t read_frames, used_frames; // of `read`
    float *read;
    Record *record;
    bool flushing;
};

static void close_track(DiskReader *reader) {
    sound_reader_close(reader->file);
    if (reader->descriptor >= 0)
        close(reader->descriptor);
    reader->track = NULL;
    reader->file = NULL;
    reader->descriptor = -1;
}

void disk_reader_close(DiskReader *reader) {
    if (!reader)
        return;
    if (reader->resampler)
        soxr_delete(reader->resampler);
    close_track(reader);
    free(reader->read);
    free(reader->record);
    free(reader);
}

DiskReader *disk_reader_open(const Playlist *list, double rate_hz, Error *error) {
    DiskReader *reader = malloc(sizeof *reader);
    if (!reader)
        return error_null(error, "out of memory");
    const size_t run_bytes = RUN_FRAMES * list->channels * sizeof(float);
    *reader = (DiskReader){.list = list,
                           .rate_hz = rate_hz,
                           .descriptor = -1,
                           .read = malloc(run_bytes),
                           .record = calloc(1, sizeof(Record) + run_bytes)};
    if (reader->read && reader->record)
        return reader;
    disk_reader_close(reader);
    return error_null(error, "out of memory");
}

static bool resample_from(DiskReader *reader, const Track *track, Error *error) {
    if (reader->resampler)
        soxr_delete(reader->resampler);
    reader->resampler = NULL;
    soxr_error_t failure = NULL;
    if (track->facts.rate_hz != reader->rate_hz)
        reader->resampler =
            soxr_create(track->facts.rate_hz, reader->rate_hz, (unsigned)reader->list->channels,
                        &failure, NULL, NULL, NULL);
    return !failure || error_set(error, "%s: cannot resample it: %s", track->path, failure);
}

static bool open_track(DiskReader *reader, size_t index, Error *error) {
    const Track *track = &reader->list->tracks[index], *before = reader->track;
    if (track == before)
        return true;
    close_track(reader);
    reader->descriptor = open(track->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    reader->stamp = file_stamp_take(reader->descriptor);
    reader->file = playlist_open_track(reader->list, index, error);
    reader->track = reader->file ? track : NULL;
    return reader->file && ((before && before->facts.rate_hz == track->facts.rate_hz) ||
                            resample_from(reader, track, error));
}

static bool move_to(DiskReader *reader, size_t index, size_t frame, bool continuous, Error *error) {
    if (reader->resampler && !continuous)
        soxr_clear(reader->resampler);
    reader->file_position = frame;
    reader->read_frames = reader->used_frames = 0;
    reader->flushing = false;
    return open_track(reader, index, error) &&
           (frame == reader->track->facts.frames || sound_reader_seek(reader->file, frame, error));
}

bool disk_reader_seek(DiskReader *reader, double time_s, uint32_t epoch, Error *error) {
    reader->epoch = epoch;
    const size_t index = playlist_index_at(reader->list, time_s);
    const Track *track = &reader->list->tracks[index];
    const double frame =
        clamp((time_s - track->start_s) * track->facts.rate_hz, 0, (double)track->facts.frames);
    return move_to(reader, index, (size_t)llround(frame), false, error);
}

// Moves what it can from `read` to the record; while flushing, what the resampler still holds.
static bool convert(DiskReader *reader, size_t *made_frames, Error *error) {
    const size_t channels = reader->list->channels;
    const float *from = reader->read + reader->used_frames * channels;
    size_t taken_frames = reader->read_frames - reader->used_frames;
    soxr_error_t failure = NULL;
    if (reader->resampler) {
        failure = soxr_process(reader->resampler, reader->flushing ? NULL : from, taken_frames,
                               &taken_frames, reader->record->samples, RUN_FRAMES, made_frames);
    } else {
        memcpy(reader->record->samples, from, taken_frames * channels * sizeof(float));
        *made_frames = taken_frames;
    }
    reader->used_frames += taken_frames;
    return !failure || error_set(error, "resampling failed: %s", failure);
}

static void spread_mono(float *samples, size_t frames, size_t channels) {
    for (size_t i = frames * channels; i-- > 0;)
        samples[i] = samples[i / channels];
}

// New bytes taken in the old format are noise at full scale.
static bool read_run(DiskReader *reader, Error *error) {
    const bool read = sound_reader_read(reader->file, reader->read, reader->read_frames, error);
    if (!file_stamp_holds(&reader->stamp, reader->descriptor))
        return error_set(error, "%s was written over while it played", reader->track->path);
    if (read && reader->track->facts.channels < reader->list->channels)
        spread_mono(reader->read, reader->read_frames, reader->list->channels);
    return read;
}

static bool make_record(DiskReader *reader, bool looping, Error *error) {
    const Playlist *list = reader->list;
    const SoundFacts *facts = &reader->track->facts;
    const size_t next = ((size_t)(reader->track - list->tracks) + 1) % list->count;
    if (reader->used_frames == reader->read_frames) {
        const bool runs_on =
            (next > 0 || looping) && list->tracks[next].facts.rate_hz == facts->rate_hz;
        reader->read_frames = min_size(RUN_FRAMES, facts->frames - reader->file_position);
        reader->used_frames = 0;
        reader->file_position += reader->read_frames;
        reader->flushing |= reader->read_frames == 0 && !runs_on;
        if (reader->read_frames > 0 && !read_run(reader, error))
            return false;
    }
    size_t made_frames = 0;
    if (!convert(reader, &made_frames, error))
        return false;
    const bool ends_file = reader->read_frames == 0 && (!reader->flushing || made_frames == 0);
    reader->record->run = (RunHeader){reader->epoch, (uint32_t)made_frames, ends_file && next == 0};
    return !ends_file || move_to(reader, next, 0, !reader->flushing, error);
}

bool disk_reader_fill(DiskReader *reader, Ring *ring, bool looping, Error *error) {
    const size_t frame_bytes = reader->list->channels * sizeof(float);
    while (ring_writable_bytes(ring) >= sizeof(RunHeader) + RUN_FRAMES * frame_bytes) {
        if (!make_record(reader, looping, error))
            return false;
        const RunHeader *run = &reader->record->run;
        if (run->frames > 0 || run->ends_list)
            ring_write(ring, reader->record, sizeof *run + run->frames * frame_bytes);
        // Each lap opens every file again, and a list of clicks would take thousands to fill it.
        if (run->ends_list && !looping && reader->list->count > 1)
            break;
    }
    return true;
}
