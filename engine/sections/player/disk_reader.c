// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/player/disk_reader.h"

#include "dsp/math/units.h"

#include <soxr.h>
#include <stdlib.h>
#include <string.h>

enum { RUN_FRAMES = 1024 };

typedef struct {
    DiskReaderRun run;
    float samples[];
} Record;

struct DiskReader {
    SoundReader *reader;
    SoundFacts facts;
    soxr_t resampler; // NULL at the rig's own rate
    uint32_t epoch;
    size_t file_position;
    size_t read_frames, used_frames; // of `read`
    float *read;
    Record *record;
    bool flushing;
};

void disk_reader_close(DiskReader *disk_reader) {
    if (!disk_reader)
        return;
    if (disk_reader->resampler)
        soxr_delete(disk_reader->resampler);
    sound_reader_close(disk_reader->reader);
    free(disk_reader->read);
    free(disk_reader->record);
    free(disk_reader);
}

static bool open_parts(DiskReader *disk_reader, const char *path, double rate_hz, Error *error) {
    disk_reader->reader = sound_reader_open(path, &disk_reader->facts, error);
    if (!disk_reader->reader)
        return false;
    sound_reader_pass_non_finite(disk_reader->reader);
    if (disk_reader->facts.frames == 0)
        return error_set(error, "%s holds no sound", path);
    const size_t run_bytes = RUN_FRAMES * disk_reader->facts.channels * sizeof(float);
    disk_reader->read = malloc(run_bytes);
    disk_reader->record = calloc(1, sizeof(Record) + run_bytes);
    if (!disk_reader->read || !disk_reader->record)
        return error_no_memory(error);
    soxr_error_t failure = NULL;
    if (disk_reader->facts.rate_hz != rate_hz)
        disk_reader->resampler =
            soxr_create(disk_reader->facts.rate_hz, rate_hz, (unsigned)disk_reader->facts.channels,
                        &failure, NULL, NULL, NULL);
    return !failure || error_set(error, "%s: cannot resample it: %s", path, failure);
}

DiskReader *disk_reader_open(const char *path, double rate_hz, SoundFacts *facts, Error *error) {
    DiskReader *disk_reader = calloc(1, sizeof *disk_reader);
    if (!(disk_reader ? open_parts(disk_reader, path, rate_hz, error) : error_no_memory(error))) {
        disk_reader_close(disk_reader);
        return NULL;
    }
    *facts = disk_reader->facts;
    return disk_reader;
}

static bool move_to(DiskReader *disk_reader, size_t frame, bool continuous, Error *error) {
    if (disk_reader->resampler && !continuous)
        soxr_clear(disk_reader->resampler);
    disk_reader->file_position = frame;
    disk_reader->read_frames = disk_reader->used_frames = 0;
    disk_reader->flushing = false;
    return frame == disk_reader->facts.frames ||
           sound_reader_seek(disk_reader->reader, frame, error);
}

bool disk_reader_seek(DiskReader *disk_reader, double position_s, uint32_t epoch, Error *error) {
    disk_reader->epoch = epoch;
    const double frame =
        clamp(position_s * disk_reader->facts.rate_hz, 0, (double)disk_reader->facts.frames);
    return move_to(disk_reader, (size_t)llround(frame), false, error);
}

// Moves what it can from `read` to the record; while flushing, what the resampler still holds.
static bool convert(DiskReader *disk_reader, size_t *made_frames, Error *error) {
    const size_t channels = disk_reader->facts.channels;
    const float *from = disk_reader->read + disk_reader->used_frames * channels;
    size_t taken_frames = disk_reader->read_frames - disk_reader->used_frames;
    soxr_error_t failure = NULL;
    if (disk_reader->resampler) {
        failure =
            soxr_process(disk_reader->resampler, disk_reader->flushing ? NULL : from, taken_frames,
                         &taken_frames, disk_reader->record->samples, RUN_FRAMES, made_frames);
    } else {
        memcpy(disk_reader->record->samples, from, taken_frames * channels * sizeof(float));
        *made_frames = taken_frames;
    }
    disk_reader->used_frames += taken_frames;
    return !failure || error_set(error, "resampling failed: %s", failure);
}

static bool make_record(DiskReader *disk_reader, bool looping, Error *error) {
    if (disk_reader->used_frames == disk_reader->read_frames) {
        disk_reader->read_frames =
            min_size(RUN_FRAMES, disk_reader->facts.frames - disk_reader->file_position);
        disk_reader->used_frames = 0;
        disk_reader->file_position += disk_reader->read_frames;
        disk_reader->flushing |= disk_reader->read_frames == 0 && !looping;
        if (disk_reader->read_frames > 0 &&
            !sound_reader_read(disk_reader->reader, disk_reader->read, disk_reader->read_frames,
                               error))
            return false;
    }
    size_t made_frames = 0;
    if (!convert(disk_reader, &made_frames, error))
        return false;
    const bool ends_file =
        disk_reader->read_frames == 0 && (!disk_reader->flushing || made_frames == 0);
    disk_reader->record->run =
        (DiskReaderRun){disk_reader->epoch, (uint32_t)made_frames, ends_file};
    return !ends_file || move_to(disk_reader, 0, !disk_reader->flushing, error);
}

bool disk_reader_fill(DiskReader *disk_reader, Ring *ring, bool looping, Error *error) {
    const size_t frame_bytes = disk_reader->facts.channels * sizeof(float);
    while (ring_writable_bytes(ring) >= sizeof(DiskReaderRun) + RUN_FRAMES * frame_bytes) {
        if (!make_record(disk_reader, looping, error))
            return false;
        const DiskReaderRun *run = &disk_reader->record->run;
        if (run->frames > 0 || run->ends_file)
            ring_write(ring, disk_reader->record, sizeof *run + run->frames * frame_bytes);
    }
    return true;
}
