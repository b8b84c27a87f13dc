// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/sound_chunks.h"
#include "config/audio/sound_file.h"
#include "config/files/user_path.h"
#include "config/foreign/known_formats.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <pthread.h>
#include <sndfile.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BLOCK_SAMPLES 16384

struct SoundReader {
    char *path;
    int descriptor;
    SNDFILE *file;
    SoundFacts facts;
    size_t next_frame;
    bool passes_non_finite;
    FumaMap fuma; // has no inputs where nothing is converted
    float block[BLOCK_SAMPLES], unwanted[BLOCK_SAMPLES];
    float *stretches[MAX_CHANNELS]; // where a block goes
};

static bool open_library(SoundReader *reader, SF_INFO *info, Error *error) {
    // libsndfile keeps the cause of a failed open in a global, and closes the descriptor then.
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    reader->file = sf_open_fd(dup(reader->descriptor), SFM_READ, info, SF_TRUE);
    if (!reader->file && sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT)
        error_write(error, "%s is not a sound file of any known format", reader->path);
    else if (!reader->file)
        error_write(error, "%s is damaged, truncated or past the limit of %d channels: %s",
                    reader->path, MAX_CHANNELS, sf_strerror(NULL));
    pthread_mutex_unlock(&lock);
    return reader->file || known_format_explain(reader->path, USE_SOUND, error);
}

// Some recorders write 24 bits in 4 bytes under a header that says neither where nor how.
static void notice_if_guessed(const SoundReader *reader) {
    char log[2048] = "";
    sf_command(reader->file, SFC_GET_LOG_INFO, log, sizeof log);
    if (strstr(log, "Ambiguous information"))
        notice("the header of %s contradicts itself, so its sample format is a guess; convert it "
               "to a float WAV, and check it before playing it loud",
               reader->path);
}

static bool is_fuma(const SoundReader *reader) {
    return sf_command(reader->file, SFC_WAVEX_GET_AMBISONIC, NULL, 0) == SF_AMBISONIC_B_FORMAT ||
           strcasecmp(path_extension(reader->path), "amb") == 0;
}

static bool open_checked(SoundReader *reader, SF_INFO info, size_t skip_bytes, Error *error) {
    const char *path = reader->path;
    struct stat status;
    if (fstat(reader->descriptor, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0)
        return error_set(error, "%s is empty", path);
    const bool raw = info.format != 0;
    const SoundChunks chunks = raw ? (SoundChunks){0} : sound_chunks_read(reader->descriptor);
    if (chunks.missing_bytes)
        return error_set(error,
                         "%s is truncated: %llu bytes of its samples are missing; copy or export "
                         "it again",
                         path, (unsigned long long)chunks.missing_bytes);
    if (!open_library(reader, &info, error))
        return false;
    notice_if_guessed(reader);
    if (info.samplerate < MIN_RATE_HZ || info.samplerate > MAX_RATE_HZ)
        return error_set(error, "%s has a sample rate of %d Hz; the limits are %d and %d Hz", path,
                         info.samplerate, MIN_RATE_HZ, MAX_RATE_HZ);
    if (info.frames < 0 || info.frames == SF_COUNT_MAX)
        return error_set(error, "%s is truncated, or does not state its length; export it again",
                         path);
    reader->facts = (SoundFacts){(size_t)info.channels, (size_t)info.frames, info.samplerate,
                                 chunks.tagged_inputs, is_fuma(reader)};
    if (!skip_bytes)
        return true;
    sf_count_t offset = (sf_count_t)skip_bytes;
    if (info.frames == 0 || offset >= status.st_size)
        return error_set(error, "%s has nothing after the %zu bytes to skip", path, skip_bytes);
    reader->facts.frames = (size_t)((status.st_size - offset) / (status.st_size / info.frames));
    sf_command(reader->file, SFC_SET_RAW_START_OFFSET, &offset, sizeof offset);
    return sound_reader_seek(reader, 0, error);
}

static SoundReader *open_reader(const char *path, SF_INFO info, size_t skip_bytes,
                                SoundFacts *facts, Error *error) {
    SoundReader *reader = calloc(1, sizeof *reader);
    if (!reader || !(reader->path = strdup(path))) {
        free(reader);
        error_no_memory(error);
        return NULL;
    }
    reader->descriptor = path_open_to_read(path, error);
    if (reader->descriptor < 0 || !open_checked(reader, info, skip_bytes, error)) {
        sound_reader_close(reader);
        return NULL;
    }
    *facts = reader->facts;
    return reader;
}

SoundReader *sound_reader_open(const char *path, SoundFacts *facts, Error *error) {
    return open_reader(path, (SF_INFO){0}, 0, facts, error);
}

SoundReader *sound_reader_open_raw(const char *path, int format, size_t skip_bytes, double rate_hz,
                                   SoundFacts *facts, Error *error) {
    const SF_INFO info = {
        .samplerate = (int)lround(rate_hz), .channels = 1, .format = SF_FORMAT_RAW | format};
    return open_reader(path, info, skip_bytes, facts, error);
}

void sound_reader_convert_fuma(SoundReader *reader, FumaUse use, SoundFacts *facts) {
    if (use == FUMA_KEPT || !reader->facts.is_fuma)
        return;
    if (!fuma_map_init(&reader->fuma, reader->facts.channels, use)) {
        notice("%s has %zu channels, as no FuMa B-format has, so it is read as it is", reader->path,
               reader->facts.channels);
        return;
    }
    notice("%s is FuMa B-format, and is converted for [ambisonics]", reader->path);
    reader->facts.channels = reader->fuma.outputs;
    *facts = reader->facts;
}

void sound_reader_pass_non_finite(SoundReader *reader) {
    reader->passes_non_finite = true;
}

bool sound_reader_read(SoundReader *reader, float *interleaved, size_t frames, Error *error) {
    const size_t channels = reader->fuma.inputs ? reader->fuma.inputs : reader->facts.channels;
    const size_t first_frame = reader->next_frame;
    const sf_count_t got = sf_readf_float(reader->file, interleaved, (sf_count_t)frames);
    reader->next_frame += got > 0 ? (size_t)got : 0;
    if (got != (sf_count_t)frames)
        return error_set(error,
                         "%s is truncated or damaged: it ends after %zu of its %zu frames; copy or "
                         "export it again",
                         reader->path, reader->next_frame, reader->facts.frames);
    const bool refused =
        !reader->passes_non_finite && !isfinite(samples_peak(interleaved, frames * channels));
    for (size_t i = 0; refused && i < frames * channels; i++)
        if (!isfinite(interleaved[i]))
            return error_set(
                error,
                "%s has a non-finite sample (%s) in channel %zu at frame %zu; make the "
                "file again",
                reader->path, isnan(interleaved[i]) ? "NaN" : "infinity", i % channels + 1,
                first_frame + i / channels);
    if (reader->fuma.inputs)
        fuma_map_apply(&reader->fuma, interleaved, frames);
    return true;
}

bool sound_reader_read_channels(SoundReader *reader, float *const *channels, size_t frames,
                                Error *error) {
    const size_t count = reader->facts.channels;
    for (size_t done = 0; done < frames;) {
        const size_t step = min_size(frames - done, BLOCK_SAMPLES / count);
        if (!sound_reader_read(reader, reader->block, step, error))
            return false;
        for (size_t channel = 0; channel < count; channel++)
            reader->stretches[channel] =
                channels[channel] ? channels[channel] + done : reader->unwanted;
        samples_deinterleave(reader->stretches, reader->block, count, step);
        done += step;
    }
    return true;
}

bool sound_reader_seek(SoundReader *reader, size_t frame, Error *error) {
    if (sf_seek(reader->file, (sf_count_t)frame, SEEK_SET) < 0)
        return error_set(error, "cannot go to frame %zu of %s: %s", frame, reader->path,
                         sf_strerror(reader->file));
    reader->next_frame = frame;
    return true;
}

void sound_reader_close(SoundReader *reader) {
    if (!reader)
        return;
    if (reader->file)
        sf_close(reader->file);
    if (reader->descriptor >= 0)
        close(reader->descriptor);
    free(reader->path);
    free(reader);
}

Sound *sound_file_read(const char *path, Error *error) {
    SoundFacts facts;
    SoundReader *reader = sound_reader_open(path, &facts, error);
    if (!reader)
        return NULL;
    Sound *sound = NULL;
    if (memory_check(memory_for_floats(facts.channels, facts.frames), path, error) &&
        !(sound = sound_create(facts.channels, facts.frames, facts.rate_hz)))
        error_no_memory(error);
    if (sound && !sound_reader_read_channels(reader, sound->samples, facts.frames, error)) {
        sound_destroy(sound);
        sound = NULL;
    }
    sound_reader_close(reader);
    return sound;
}
