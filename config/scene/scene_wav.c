// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/scene/scene_wav.h"

#include "config/files/atomic_file.h"
#include "config/files/user_path.h"

#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define TEXT_CHUNK "hdrn"
enum { RIFF_HEADER_BYTES = 12, CHUNK_HEADER_BYTES = 8, FORMAT_BYTES = 18, FORMAT_FLOAT = 3 };

static char *put_number(char *at, size_t number, size_t bytes) {
    const uint64_t stored = htole64(number);
    return mempcpy(at, &stored, bytes);
}

static char *put_chunk_header(char *at, const char *name, size_t bytes) {
    return put_number(mempcpy(at, name, 4), bytes, 4);
}

static char *put_format(char *at, const Sound *signals) {
    const size_t rate_hz = (size_t)round(signals->rate_hz);
    const size_t frame_bytes = signals->channels * sizeof(float);
    at = put_chunk_header(at, "fmt ", FORMAT_BYTES);
    at = put_number(at, FORMAT_FLOAT, 2);
    at = put_number(at, signals->channels, 2);
    at = put_number(at, rate_hz, 4);
    at = put_number(at, rate_hz * frame_bytes, 4);
    at = put_number(at, frame_bytes, 2);
    at = put_number(at, 8 * sizeof(float), 2);
    at = put_number(at, 0, 2);
    return put_number(put_chunk_header(at, "fact", 4), signals->frames, 4);
}

static char *put_samples(char *at, const Sound *signals) {
    at = put_chunk_header(at, "data", signals->frames * signals->channels * sizeof(float));
    for (size_t frame = 0; frame < signals->frames; frame++) {
        for (size_t channel = 0; channel < signals->channels; channel++) {
            uint32_t bits = 0;
            memcpy(&bits, &signals->samples[channel][frame], sizeof bits);
            at = put_number(at, bits, sizeof bits);
        }
    }
    return at;
}

bool scene_wav_write(const char *path, const Sound *signals, const char *text, Error *error) {
    const size_t text_bytes = strlen(text);
    const size_t bytes = RIFF_HEADER_BYTES + 4 * CHUNK_HEADER_BYTES + FORMAT_BYTES + 4 +
                         signals->frames * signals->channels * sizeof(float) + text_bytes +
                         text_bytes % 2;
    if (bytes > UINT32_MAX)
        return error_set(error, "%s would be over 4 GB; encode the recording in parts", path);
    char *file = calloc(bytes, 1);
    if (!file)
        return error_no_memory(error);
    char *at = mempcpy(put_chunk_header(file, "RIFF", bytes - CHUNK_HEADER_BYTES), "WAVE", 4);
    at = put_samples(put_format(at, signals), signals);
    mempcpy(put_chunk_header(at, TEXT_CHUNK, text_bytes), text, text_bytes);
    const bool written = atomic_file_write(path, file, bytes, error);
    free(file);
    return written;
}

// Where the chunk's text starts, or 0.
static off_t find_text(int descriptor, size_t *bytes) {
    struct stat status;
    struct {
        char name[4];
        uint32_t bytes;
    } header;
    if (fstat(descriptor, &status) != 0 ||
        pread(descriptor, &header, sizeof header, 0) != sizeof header ||
        memcmp(header.name, "RIFF", 4) != 0)
        return 0;
    off_t at = RIFF_HEADER_BYTES;
    while (pread(descriptor, &header, sizeof header, at) == sizeof header) {
        at += CHUNK_HEADER_BYTES;
        *bytes = le32toh(header.bytes);
        if (memcmp(header.name, TEXT_CHUNK, 4) == 0)
            return at + (off_t)*bytes <= status.st_size ? at : 0;
        at += (off_t)(*bytes + *bytes % 2);
    }
    return 0;
}

char *scene_wav_read_text(const char *path, Error *error) {
    const int descriptor = path_open_to_read(path, error);
    if (descriptor < 0)
        return NULL;
    size_t bytes = 0;
    const off_t start = find_text(descriptor, &bytes);
    char *text = start ? calloc(bytes + 1, 1) : NULL;
    if (start && !text) {
        error_no_memory(error);
    } else if (!start || pread(descriptor, text, bytes, start) != (ssize_t)bytes) {
        error_write(error,
                    "%s has no positions in it: it is not a scene, or was cut short, or was saved "
                    "again by a sound editor; make one with `hedron encode`",
                    path);
        free(text);
        text = NULL;
    }
    close(descriptor);
    return text;
}
