#include "engine/processors/player/spool.h"

#include "dsp/core/units.h"

#include <soxr.h>
#include <stdlib.h>
#include <string.h>

enum { RUN_FRAMES = 1024 };

typedef struct {
    SpoolRun run;
    float samples[];
} Record;

struct Spool {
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

void spool_close(Spool *spool) {
    if (!spool)
        return;
    if (spool->resampler)
        soxr_delete(spool->resampler);
    sound_reader_close(spool->reader);
    free(spool->read);
    free(spool->record);
    free(spool);
}

static bool open_parts(Spool *spool, const char *path, double rate_hz, Error *error) {
    spool->reader = sound_reader_open(path, &spool->facts, error);
    if (!spool->reader)
        return false;
    sound_reader_pass_non_finite(spool->reader);
    if (spool->facts.frames == 0)
        return error_set(error, "%s holds no sound", path);
    const size_t run_bytes = RUN_FRAMES * spool->facts.channels * sizeof(float);
    spool->read = malloc(run_bytes);
    spool->record = calloc(1, sizeof(Record) + run_bytes);
    if (!spool->read || !spool->record)
        return error_no_memory(error);
    soxr_error_t failure = NULL;
    if (spool->facts.rate_hz != rate_hz)
        spool->resampler = soxr_create(spool->facts.rate_hz, rate_hz,
                                       (unsigned)spool->facts.channels, &failure, NULL, NULL, NULL);
    return !failure || error_set(error, "%s: cannot resample it: %s", path, failure);
}

Spool *spool_open(const char *path, double rate_hz, SoundFacts *facts, Error *error) {
    Spool *spool = calloc(1, sizeof *spool);
    if (!(spool ? open_parts(spool, path, rate_hz, error) : error_no_memory(error))) {
        spool_close(spool);
        return NULL;
    }
    *facts = spool->facts;
    return spool;
}

static bool move_to(Spool *spool, size_t frame, bool continuous, Error *error) {
    if (spool->resampler && !continuous)
        soxr_clear(spool->resampler);
    spool->file_position = frame;
    spool->read_frames = spool->used_frames = 0;
    spool->flushing = false;
    return frame == spool->facts.frames || sound_reader_seek(spool->reader, frame, error);
}

bool spool_seek(Spool *spool, double position_s, uint32_t epoch, Error *error) {
    spool->epoch = epoch;
    const double frame = clamp(position_s * spool->facts.rate_hz, 0, (double)spool->facts.frames);
    return move_to(spool, (size_t)llround(frame), false, error);
}

// Moves what it can from `read` to the record; while flushing, what the resampler still holds.
static bool convert(Spool *spool, size_t *made_frames, Error *error) {
    const size_t channels = spool->facts.channels;
    const float *from = spool->read + spool->used_frames * channels;
    size_t taken_frames = spool->read_frames - spool->used_frames;
    soxr_error_t failure = NULL;
    if (spool->resampler) {
        failure = soxr_process(spool->resampler, spool->flushing ? NULL : from, taken_frames,
                               &taken_frames, spool->record->samples, RUN_FRAMES, made_frames);
    } else {
        memcpy(spool->record->samples, from, taken_frames * channels * sizeof(float));
        *made_frames = taken_frames;
    }
    spool->used_frames += taken_frames;
    return !failure || error_set(error, "resampling failed: %s", failure);
}

static bool make_record(Spool *spool, bool looping, Error *error) {
    if (spool->used_frames == spool->read_frames) {
        spool->read_frames = min_size(RUN_FRAMES, spool->facts.frames - spool->file_position);
        spool->used_frames = 0;
        spool->file_position += spool->read_frames;
        spool->flushing |= spool->read_frames == 0 && !looping;
        if (spool->read_frames > 0 &&
            !sound_reader_read(spool->reader, spool->read, spool->read_frames, error))
            return false;
    }
    size_t made_frames = 0;
    if (!convert(spool, &made_frames, error))
        return false;
    const bool ends_file = spool->read_frames == 0 && (!spool->flushing || made_frames == 0);
    spool->record->run = (SpoolRun){spool->epoch, (uint32_t)made_frames, ends_file};
    return !ends_file || move_to(spool, 0, !spool->flushing, error);
}

bool spool_fill(Spool *spool, Ring *ring, bool looping, Error *error) {
    const size_t frame_bytes = spool->facts.channels * sizeof(float);
    while (ring_writable_bytes(ring) >= sizeof(SpoolRun) + RUN_FRAMES * frame_bytes) {
        if (!make_record(spool, looping, error))
            return false;
        const SpoolRun *run = &spool->record->run;
        if (run->frames > 0 || run->ends_file)
            ring_write(ring, spool->record, sizeof *run + run->frames * frame_bytes);
    }
    return true;
}
