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
    SoundReader *file;
    SoundFacts facts;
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

void disk_reader_close(DiskReader *reader) {
    if (!reader)
        return;
    if (reader->resampler)
        soxr_delete(reader->resampler);
    sound_reader_close(reader->file);
    if (reader->descriptor >= 0)
        close(reader->descriptor);
    free(reader->read);
    free(reader->record);
    free(reader);
}

static bool open_parts(DiskReader *reader, const char *path, double rate_hz, FumaUse fuma,
                       Error *error) {
    reader->descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    reader->stamp = file_stamp_take(reader->descriptor);
    reader->file = sound_reader_open(path, &reader->facts, error);
    if (!reader->file)
        return false;
    sound_reader_convert_fuma(reader->file, fuma, &reader->facts);
    sound_reader_pass_non_finite(reader->file);
    if (reader->facts.frames == 0)
        return error_set(error, "%s holds no sound", path);
    const size_t run_bytes = RUN_FRAMES * reader->facts.channels * sizeof(float);
    reader->read = malloc(run_bytes);
    reader->record = calloc(1, sizeof(Record) + run_bytes);
    if (!reader->read || !reader->record)
        return error_no_memory(error);
    soxr_error_t failure = NULL;
    if (reader->facts.rate_hz != rate_hz)
        reader->resampler =
            soxr_create(reader->facts.rate_hz, rate_hz, (unsigned)reader->facts.channels, &failure,
                        NULL, NULL, NULL);
    return !failure || error_set(error, "%s: cannot resample it: %s", path, failure);
}

DiskReader *disk_reader_open(const char *path, double rate_hz, FumaUse fuma, SoundFacts *facts,
                             Error *error) {
    DiskReader *reader = calloc(1, sizeof *reader);
    if (!(reader ? open_parts(reader, path, rate_hz, fuma, error) : error_no_memory(error))) {
        disk_reader_close(reader);
        return NULL;
    }
    *facts = reader->facts;
    return reader;
}

static bool move_to(DiskReader *reader, size_t frame, bool continuous, Error *error) {
    if (reader->resampler && !continuous)
        soxr_clear(reader->resampler);
    reader->file_position = frame;
    reader->read_frames = reader->used_frames = 0;
    reader->flushing = false;
    return frame == reader->facts.frames || sound_reader_seek(reader->file, frame, error);
}

bool disk_reader_seek(DiskReader *reader, double position_s, uint32_t epoch, Error *error) {
    reader->epoch = epoch;
    const double frame = clamp(position_s * reader->facts.rate_hz, 0, (double)reader->facts.frames);
    return move_to(reader, (size_t)llround(frame), false, error);
}

// Moves what it can from `read` to the record; while flushing, what the resampler still holds.
static bool convert(DiskReader *reader, size_t *made_frames, Error *error) {
    const size_t channels = reader->facts.channels;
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

// New bytes taken in the old format are noise at full scale.
static bool read_run(DiskReader *reader, Error *error) {
    const bool read = sound_reader_read(reader->file, reader->read, reader->read_frames, error);
    if (!file_stamp_holds(&reader->stamp, reader->descriptor))
        return error_set(error, "its file was written over while it played");
    return read;
}

static bool make_record(DiskReader *reader, bool looping, Error *error) {
    if (reader->used_frames == reader->read_frames) {
        reader->read_frames = min_size(RUN_FRAMES, reader->facts.frames - reader->file_position);
        reader->used_frames = 0;
        reader->file_position += reader->read_frames;
        reader->flushing |= reader->read_frames == 0 && !looping;
        if (reader->read_frames > 0 && !read_run(reader, error))
            return false;
    }
    size_t made_frames = 0;
    if (!convert(reader, &made_frames, error))
        return false;
    const bool ends_file = reader->read_frames == 0 && (!reader->flushing || made_frames == 0);
    reader->record->run = (RunHeader){reader->epoch, (uint32_t)made_frames, ends_file};
    return !ends_file || move_to(reader, 0, !reader->flushing, error);
}

bool disk_reader_fill(DiskReader *reader, Ring *ring, bool looping, Error *error) {
    const size_t frame_bytes = reader->facts.channels * sizeof(float);
    while (ring_writable_bytes(ring) >= sizeof(RunHeader) + RUN_FRAMES * frame_bytes) {
        if (!make_record(reader, looping, error))
            return false;
        const RunHeader *run = &reader->record->run;
        if (run->frames > 0 || run->ends_file)
            ring_write(ring, reader->record, sizeof *run + run->frames * frame_bytes);
    }
    return true;
}
