// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/sound_file.h"
#include "config/audio/sound_format.h"
#include "config/files/atomic_file.h"
#include "config/files/read_files.h"
#include "config/files/user_path.h"
#include "config/files/write_behind.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sndfile.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BLOCK_SAMPLES 16384

// In a padding chunk of a recording, until it ends in order. No later recording replaces such a
// file.
static const char unfinished_mark[24] = "unfinished Hedron take";

struct SoundWriter {
    SNDFILE *file;
    SoundFormat format;
    size_t channels, frames, clipped_samples;
    int descriptor;
    off_t position, bytes;
    int failure;         // errno of the first write that failed
    AtomicFile *whole;   // NULL for a recording
    WriteBehind *behind; // while a long whole file grows; else NULL
    off_t mark_at;       // where a recording has the mark
    bool continues;      // an unfinished recording, so it keeps the mark
    char path[PATH_MAX];
    char partial_path[PATH_MAX + 32]; // of a recording that is to replace a file; else empty
    float block[BLOCK_SAMPLES];
};

// libsndfile writes through these, because it does not report a failure to write its header.
static sf_count_t file_length(void *writer) {
    return ((SoundWriter *)writer)->bytes;
}

static sf_count_t file_tell(void *writer) {
    return ((SoundWriter *)writer)->position;
}

static void note_failure(SoundWriter *writer, int failure) {
    writer->failure = writer->failure ? writer->failure : failure;
}

static void catch_up(SoundWriter *writer) {
    if (writer->behind)
        note_failure(writer, write_behind_finish(writer->behind));
    writer->behind = NULL;
}

static sf_count_t file_seek(sf_count_t offset, int whence, void *user) {
    SoundWriter *writer = user;
    if (whence != SEEK_SET)
        offset += whence == SEEK_END ? writer->bytes : writer->position;
    if (offset != writer->position)
        catch_up(writer);
    return writer->position = offset;
}

// libsndfile labels 4, 6 and 8 channels as surround layouts, and players would then take a driver's
// signal for the subwoofer's. A mask of zero labels nothing.
static void clear_speaker_mask(SoundWriter *writer, const char *header, size_t bytes) {
    enum { MASK_AT = 28 };
    const char *format = memmem(header, bytes, "fmt \x28\0\0\0\xfe\xff", 10);
    if (format && writer->channels > 2 &&
        pwrite(writer->descriptor, "\0\0\0", 4, format - header + MASK_AT) < 0)
        note_failure(writer, errno);
}

static size_t write_now(SoundWriter *writer, const char *data, size_t bytes, off_t position) {
    const size_t done = write_all_at(writer->descriptor, data, bytes, position);
    if (done < bytes)
        note_failure(writer, errno);
    return done;
}

// A whole file goes on in the background from the end of its first chunk. A recording cannot, since
// it must be readable at every moment.
static size_t put(SoundWriter *writer, const char *data, size_t bytes) {
    const size_t room =
        WRITE_BEHIND_CHUNK_BYTES - (size_t)writer->position % WRITE_BEHIND_CHUNK_BYTES;
    size_t done = 0;
    if (writer->whole && !writer->behind && bytes >= room) {
        done = write_now(writer, data, room, writer->position);
        if (done < room)
            return done;
        writer->behind = write_behind_start(writer->descriptor, writer->position + (off_t)done);
    }
    if (!writer->behind)
        return done + write_now(writer, data + done, bytes - done, writer->position + (off_t)done);
    note_failure(writer, write_behind_add(writer->behind, data + done, bytes - done));
    return bytes;
}

static sf_count_t file_write(const void *data, sf_count_t bytes, void *user) {
    SoundWriter *writer = user;
    const sf_count_t done = (sf_count_t)put(writer, data, (size_t)bytes);
    if (writer->position == 0 && writer->format.code == sound_format_wav.code) {
        clear_speaker_mask(writer, data, (size_t)done);
        const char *mark = memmem(data, (size_t)done, unfinished_mark, sizeof unfinished_mark);
        writer->mark_at = mark ? mark - (const char *)data : 0;
    }
    writer->position += done;
    writer->bytes = writer->position > writer->bytes ? writer->position : writer->bytes;
    return done;
}

static bool check_writes(const SoundWriter *writer, Error *error) {
    if (writer->failure == ESPIPE)
        return error_set(error, "cannot write %s: a WAV file cannot go to a pipe or a terminal",
                         writer->path);
    return !writer->failure ||
           error_set(error, "cannot write %s: %s",
                     writer->partial_path[0] ? writer->partial_path : writer->path,
                     strerror(writer->failure));
}

static int create_new(const char *path) {
    return open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

static int create_partial(SoundWriter *writer) {
    char target[PATH_MAX];
    if (access(writer->path, W_OK) != 0 || !realpath(writer->path, target))
        return -1;
    const char *dot = strrchr(strrchr(target, '/'), '.');
    const int stem_bytes = (int)(dot ? (size_t)(dot - target) : strlen(target));
    int descriptor = -1;
    for (unsigned take = 1; descriptor < 0 && (take == 1 || errno == EEXIST); take++) {
        snprintf(writer->partial_path, sizeof writer->partial_path, "%.*s.partial%.0u.wav",
                 stem_bytes, target, take == 1 ? 0 : take);
        descriptor = create_new(writer->partial_path);
    }
    if (descriptor >= 0) {
        notice("%s exists, so the recording goes to %s and replaces it at the end", writer->path,
               writer->partial_path);
        memcpy(writer->path, target, strlen(target) + 1);
    }
    return descriptor;
}

static bool is_unfinished(const char *path) {
    char header[512];
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    const ssize_t bytes = read(descriptor, header, sizeof header);
    close(descriptor);
    return bytes > 0 && memmem(header, (size_t)bytes, unfinished_mark, sizeof unfinished_mark);
}

static int create_numbered(SoundWriter *writer) {
    const char *path = writer->path, *extension = path_extension(path);
    const int stem_bytes = (int)(strlen(path) - strlen(extension)) - (extension[0] != '\0');
    char numbered[PATH_MAX];
    int descriptor = -1;
    for (unsigned take = 2; descriptor < 0 && (take == 2 || errno == EEXIST); take++) {
        errno = ENAMETOOLONG;
        if (snprintf(numbered, sizeof numbered, "%.*s-%u%s", stem_bytes, path, take,
                     path + stem_bytes) < (int)sizeof numbered)
            descriptor = create_new(numbered);
    }
    if (descriptor >= 0) {
        notice("%s is from a run that did not stop in order; it is kept, and the recording goes to "
               "%s",
               path, numbered);
        memcpy(writer->path, numbered, sizeof numbered);
        writer->continues = true;
    }
    return descriptor;
}

static bool open_destination(SoundWriter *writer, SoundWriterMode mode, Error *error) {
    if (!read_files_check_write(writer->path, error))
        return false;
    struct stat status;
    const bool exists = stat(writer->path, &status) == 0;
    if (mode == SOUND_WHOLE || (exists && !S_ISREG(status.st_mode))) {
        if (!(writer->whole = atomic_file_open(writer->path, error)))
            return false;
        writer->descriptor = atomic_file_descriptor(writer->whole);
        return true;
    }
    if (!exists)
        writer->descriptor = create_new(writer->path);
    else if (is_unfinished(writer->path))
        writer->descriptor = create_numbered(writer);
    else
        writer->descriptor = create_partial(writer);
    writer->failure = writer->descriptor < 0 ? errno : 0;
    return check_writes(writer, error);
}

static bool open_library(SoundWriter *writer, double rate_hz, Error *error) {
    SF_VIRTUAL_IO hooks = {
        .get_filelen = file_length, .seek = file_seek, .write = file_write, .tell = file_tell};
    SF_INFO info = {.samplerate = (int)lround(rate_hz),
                    .channels = (int)writer->channels,
                    .format = writer->format.code};
    writer->file = sf_open_virtual(&hooks, SFM_WRITE, &info, writer);
    if (!writer->file)
        return check_writes(writer, error) &&
               error_set(error, "cannot write %s: %s", writer->path, sf_strerror(NULL));
    if (writer->format.code != sound_format_wav.code) {
        sf_command(writer->file, SFC_SET_CLIPPING, NULL, SF_TRUE);
        sf_command(writer->file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE); // it holds the time
        return check_writes(writer, error);
    }
    sf_command(writer->file, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    if (!writer->whole) {
        sf_set_chunk(writer->file, &(SF_CHUNK_INFO){.id = "JUNK",
                                                    .id_size = 4,
                                                    .datalen = sizeof unfinished_mark,
                                                    .data = (void *)unfinished_mark});
        sf_command(writer->file, SFC_SET_UPDATE_HEADER_AUTO, NULL, SF_TRUE);
    }
    sf_command(writer->file, SFC_UPDATE_HEADER_NOW, NULL, 0);
    return check_writes(writer, error);
}

// Only a WAV is kept readable at every moment.
static bool choose_format(SoundWriter *writer, double rate_hz, SoundWriterMode mode, Error *error) {
    const bool possible =
        sound_format_for_path(writer->path, writer->channels, rate_hz, &writer->format, error);
    if (mode == SOUND_WHOLE)
        return possible;
    if (!possible || writer->format.code != sound_format_wav.code)
        notice("%s will be a WAV whatever its name, as a recording must outlast a crash",
               writer->path);
    writer->format = sound_format_wav;
    return true;
}

SoundWriter *sound_writer_open(const char *path, size_t channels, double rate_hz,
                               SoundWriterMode mode, Error *error) {
    if (channels < 1 || channels > MAX_CHANNELS || strlen(path) >= PATH_MAX)
        return error_null(
            error, "cannot write %s: a file takes 1 to %d channels and a name under %d bytes", path,
            MAX_CHANNELS, PATH_MAX);
    SoundWriter *writer = calloc(1, sizeof *writer);
    if (!writer) {
        error_no_memory(error);
        return NULL;
    }
    writer->channels = channels;
    writer->descriptor = -1;
    snprintf(writer->path, sizeof writer->path, "%s", path);
    if (!choose_format(writer, rate_hz, mode, error) || !open_destination(writer, mode, error) ||
        !open_library(writer, rate_hz, error)) {
        sound_writer_abandon(writer);
        return NULL;
    }
    return writer;
}

bool sound_writer_tag_inputs(SoundWriter *writer, size_t inputs, Error *error) {
    if (writer->format.code != sound_format_wav.code)
        return error_set(error, "cannot write %s: packed filters go in a .wav", writer->path);
    char list[] = "INFOIKEY\x08\0\0\0\0\0\0\0\0\0\0"; // a tag of 8 bytes, for the digits
    snprintf(list + 12, 8, "%u", (unsigned short)inputs);
    const SF_CHUNK_INFO chunk = {.id = "LIST", .id_size = 4, .datalen = sizeof list, .data = list};
    const int status = sf_set_chunk(writer->file, &chunk);
    return status == SF_ERR_NO_ERROR ||
           error_set(error, "cannot tag %s: %s", writer->path, sf_error_number(status));
}

bool sound_writer_append(SoundWriter *writer, const float *interleaved, size_t frames,
                         Error *error) {
    if (!writer->failure &&
        sf_writef_float(writer->file, interleaved, (sf_count_t)frames) != (sf_count_t)frames &&
        !writer->failure)
        writer->failure = EIO;
    writer->frames += frames;
    for (size_t i = 0; writer->format.clips && i < frames * writer->channels; i++)
        writer->clipped_samples += fabsf(interleaved[i]) > 1;
    if ((writer->format.code & SF_FORMAT_TYPEMASK) == SF_FORMAT_AIFF && writer->bytes > UINT32_MAX)
        return error_set(error, "cannot write %s: an AIFF file ends at 4 GB; write a .wav",
                         writer->path);
    return check_writes(writer, error);
}

bool sound_writer_append_channels(SoundWriter *writer, const float *const *channels, size_t frames,
                                  Error *error) {
    static float silence[BLOCK_SAMPLES];
    const float *stretches[MAX_CHANNELS];
    const size_t count = writer->channels;
    for (size_t done = 0; done < frames;) {
        const size_t step = min_size(frames - done, BLOCK_SAMPLES / count);
        for (size_t channel = 0; channel < count; channel++)
            stretches[channel] = channels[channel] ? channels[channel] + done : silence;
        samples_interleave(writer->block, stretches, count, step);
        if (!sound_writer_append(writer, writer->block, step, error))
            return false;
        done += step;
    }
    return true;
}

static bool finish_recording(SoundWriter *writer, Error *error) {
    static const char blank[sizeof unfinished_mark];
    if (writer->partial_path[0] && !read_files_check_write(writer->path, error))
        return error_set(error, "%s. The recording stays in %s", error->text, writer->partial_path);
    if ((writer->mark_at > 0 && !writer->continues &&
         pwrite(writer->descriptor, blank, sizeof blank, writer->mark_at) < 0) ||
        (fsync(writer->descriptor) != 0 && errno != EINVAL) ||
        (writer->partial_path[0] && rename(writer->partial_path, writer->path) != 0))
        writer->failure = errno;
    return check_writes(writer, error);
}

static void release(SoundWriter *writer) {
    if (writer->file)
        sf_close(writer->file);
    catch_up(writer);
    if (writer->whole)
        atomic_file_abandon(writer->whole);
    else if (writer->descriptor >= 0)
        close(writer->descriptor);
    free(writer);
}

bool sound_writer_finish(SoundWriter *writer, Error *error) {
    sf_close(writer->file);
    writer->file = NULL;
    catch_up(writer);
    bool done = check_writes(writer, error);
    if (done && writer->clipped_samples > 0)
        notice("%s: %zu samples passed full scale and were clipped; a .wav would hold them",
               writer->path, writer->clipped_samples);
    if (done && writer->whole) {
        done = atomic_file_commit(writer->whole, error);
        writer->whole = NULL;
        writer->descriptor = -1;
    } else if (done) {
        done = finish_recording(writer, error);
    }
    release(writer);
    return done;
}

void sound_writer_abandon(SoundWriter *writer) {
    if (!writer)
        return;
    if (!writer->whole && writer->descriptor >= 0 && writer->frames == 0)
        unlink(writer->partial_path[0] ? writer->partial_path : writer->path);
    release(writer);
}

bool sound_file_write(const char *path, const Sound *sound, Error *error) {
    SoundWriter *writer =
        sound_writer_open(path, sound->channels, sound->rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    if (!sound_writer_append_channels(writer, (const float *const *)sound->samples, sound->frames,
                                      error)) {
        sound_writer_abandon(writer);
        return false;
    }
    return sound_writer_finish(writer, error);
}
