// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/sound_chunks.h"

#include "dsp/base/memory.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_CHUNKS 4096

typedef struct {
    const char *magic, *samples_id;
    unsigned first_chunk_at, id_bytes, size_bytes, alignment;
    bool big_endian, size_counts_header;
} Container;

static const Container containers[] = {
    {"RIFF", "data", 12, 4, 4, 2, false, false}, {"RF64", "data", 12, 4, 4, 2, false, false},
    {"RIFX", "data", 12, 4, 4, 2, true, false},  {"riff", "data", 40, 16, 8, 8, false, true},
    {"FORM", "SSND", 12, 4, 4, 2, true, false},  {"caff", "data", 8, 4, 8, 1, true, false},
};

typedef struct {
    int descriptor;
    uint64_t bytes;
    const Container *container;
} Source;

typedef struct {
    char id[4];
    uint64_t start, bytes; // of what follows its header
} Chunk;

static uint64_t number_at(int descriptor, uint64_t at, unsigned bytes, bool big_endian) {
    unsigned char raw[8] = {0};
    if (pread(descriptor, raw, bytes, (off_t)at) != (ssize_t)bytes)
        return 0;
    uint64_t number = 0;
    for (unsigned i = 0; i < bytes; i++)
        number = number << 8 | raw[big_endian ? i : bytes - 1 - i];
    return number;
}

static bool is(const Chunk *chunk, const char *id) {
    return memcmp(chunk->id, id, sizeof chunk->id) == 0;
}

// Reads the chunk at `*at`, and moves that past it.
static bool next_chunk(const Source *source, uint64_t *at, uint64_t end, Chunk *chunk) {
    const Container *container = source->container;
    const unsigned header_bytes = container->id_bytes + container->size_bytes;
    if (*at + header_bytes > end || pread(source->descriptor, chunk->id, 4, (off_t)*at) != 4)
        return false;
    chunk->start = *at + header_bytes;
    chunk->bytes = number_at(source->descriptor, *at + container->id_bytes, container->size_bytes,
                             container->big_endian);
    if (container->size_counts_header && chunk->bytes >= header_bytes)
        chunk->bytes -= header_bytes;
    *at = chunk->bytes > end ? end : chunk->start + chunk->bytes;
    *at += -*at % container->alignment;
    return true;
}

// Programs that write to a pipe cannot know the length, and put a number near 2^31 or 2^32.
static bool is_placeholder(uint64_t bytes) {
    return bytes >= INT64_MAX || (bytes >= 0x7f000000 - 0x1000 && bytes <= 0x80000000) ||
           (bytes >= 0xffffff00 && bytes <= 0xffffffff);
}

static uint64_t shortfall(uint64_t start, uint64_t promised_bytes, uint64_t file_bytes) {
    if (is_placeholder(promised_bytes) || start + promised_bytes <= file_bytes)
        return 0;
    return start + promised_bytes - file_bytes;
}

static long count_in(const Source *source, const Chunk *tag) {
    char text[16] = {0}, *end = NULL;
    if (tag->bytes >= sizeof text ||
        pread(source->descriptor, text, tag->bytes, (off_t)tag->start) < 0)
        return 0;
    const long count = strtol(text, &end, 10);
    return end[strspn(end, " \r\n")] == '\0' && count >= -1 ? count : 0;
}

// mcfx reads the count from the keywords; its MATLAB writer puts it in the comment.
static long count_in_list(const Source *source, const Chunk *list) {
    long count = 0;
    Chunk tag;
    uint64_t at = list->start + strlen("INFO");
    for (int i = 0; i < MAX_CHUNKS && next_chunk(source, &at, list->start + list->bytes, &tag); i++)
        if ((is(&tag, "IKEY") || (is(&tag, "ICMT") && !count)) && count_in(source, &tag))
            count = count_in(source, &tag);
    return count;
}

static SoundChunks read_chunks(const Source *source) {
    SoundChunks chunks = {0};
    uint64_t at = source->container->first_chunk_at, long_samples_bytes = 0;
    Chunk chunk;
    for (int i = 0; i < MAX_CHUNKS && next_chunk(source, &at, source->bytes, &chunk); i++) {
        if (is(&chunk, "ds64")) {
            long_samples_bytes = number_at(source->descriptor, chunk.start + 8, 8, false);
        } else if (is(&chunk, "LIST") && !chunks.tagged_inputs) {
            chunks.tagged_inputs = count_in_list(source, &chunk);
        } else if (is(&chunk, source->container->samples_id)) {
            if (chunk.bytes == UINT32_MAX && long_samples_bytes < INT64_MAX && long_samples_bytes) {
                chunk.bytes = long_samples_bytes;
                at = chunk.start + chunk.bytes + chunk.bytes % 2;
            }
            chunks.missing_bytes = shortfall(chunk.start, chunk.bytes, source->bytes);
        }
    }
    return chunks;
}

SoundChunks sound_chunks_read(int descriptor) {
    struct stat status;
    char magic[4];
    if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode) ||
        pread(descriptor, magic, sizeof magic, 0) != sizeof magic)
        return (SoundChunks){0};
    const uint64_t bytes = (uint64_t)status.st_size;
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (memcmp(magic, containers[i].magic, sizeof magic) == 0)
            return read_chunks(&(Source){descriptor, bytes, &containers[i]});
    if (memcmp(magic, ".snd", sizeof magic) == 0)
        return (SoundChunks){.missing_bytes = shortfall(number_at(descriptor, 4, 4, true),
                                                        number_at(descriptor, 8, 4, true), bytes)};
    return (SoundChunks){0};
}
