// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/netcdf_cache.h"

#include "config/files/atomic_file.h"
#include "config/files/file_stamp.h"
#include "dsp/base/memory.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_BYTES ((size_t)32 << 20)

// The file is this, then records. It never leaves the machine and the release that wrote it.
typedef struct {
    uint64_t digest; // of all that follows
    char release[24];
    size_t record_bytes;
    FileStamp source;
} Header;

// Its values follow, up to the next multiple of eight bytes.
typedef struct {
    NetcdfRequest request;
    NetcdfReply reply;
    size_t value_count;
} Record;

struct NetcdfCache {
    char *folder, *path;
    char *image; // [bytes], as in the file
    size_t bytes;
    bool has_gained;
};

static size_t bytes_of_record(size_t value_count) {
    return sizeof(Record) + (value_count + 1) / 2 * sizeof(uint64_t);
}

static uint64_t digest_of(const char *image, size_t bytes) {
    uint64_t digest = bytes;
    for (size_t at = sizeof digest; at + sizeof digest <= bytes; at += sizeof digest) {
        uint64_t word;
        memcpy(&word, image + at, sizeof word);
        digest = (digest ^ word) * 0x9e3779b97f4a7c15;
        digest ^= digest >> 32;
    }
    return digest;
}

// Not in another's home, as under sudo. Release with free.
static char *find_folder(void) {
    const char *own = getenv("XDG_CACHE_HOME");
    const bool has_own = own && *own == '/';
    const char *base = has_own ? own : getenv("HOME");
    struct stat status;
    char *folder = NULL;
    return base && stat(base, &status) == 0 && status.st_uid == geteuid() &&
                   asprintf(&folder, "%s%s/hedron", base, has_own ? "" : "/.cache") >= 0
               ? folder
               : NULL;
}

static bool read_image(NetcdfCache *cache, int descriptor, const Header *wanted) {
    struct stat status;
    if (fstat(descriptor, &status) != 0 || status.st_size < (off_t)sizeof(Header) ||
        status.st_size > (off_t)MOST_BYTES)
        return false;
    cache->bytes = (size_t)status.st_size;
    cache->image = allocate_aligned(cache->bytes, 1);
    const size_t skipped = sizeof wanted->digest;
    return cache->image && read(descriptor, cache->image, cache->bytes) == status.st_size &&
           memcmp(cache->image + skipped, (const char *)wanted + skipped,
                  sizeof(Header) - skipped) == 0 &&
           ((const Header *)cache->image)->digest == digest_of(cache->image, cache->bytes);
}

static bool load_or_begin(NetcdfCache *cache, const Header *header) {
    const int descriptor = open(cache->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    const bool loaded = descriptor >= 0 && read_image(cache, descriptor, header);
    if (descriptor >= 0)
        close(descriptor);
    if (loaded)
        return true;
    free(cache->image);
    cache->bytes = sizeof *header;
    cache->image = malloc(cache->bytes);
    return cache->image && memcpy(cache->image, header, cache->bytes);
}

NetcdfCache *netcdf_cache_open(const char *name, int descriptor) {
    NetcdfCache *cache = calloc(1, sizeof *cache);
    if (!cache)
        return NULL;
    const Header header = {.release = HEDRON_VERSION, sizeof(Record), file_stamp_take(descriptor)};
    cache->folder = find_folder();
    if (cache->folder && asprintf(&cache->path, "%s/%s", cache->folder, name) < 0)
        cache->path = NULL;
    if (cache->path && load_or_begin(cache, &header))
        return cache;
    netcdf_cache_close(cache);
    return NULL;
}

void netcdf_cache_close(NetcdfCache *cache) {
    if (!cache)
        return;
    Error unused;
    if (cache->has_gained && make_folders(cache->folder, &unused)) {
        ((Header *)cache->image)->digest = digest_of(cache->image, cache->bytes);
        atomic_file_write(cache->path, cache->image, cache->bytes, &unused);
    }
    free(cache->folder);
    free(cache->path);
    free(cache->image);
    free(cache);
}

static bool are_equal(const NetcdfRequest *a, const NetcdfRequest *b) {
    return strncmp(a->variable, b->variable, sizeof a->variable) == 0 &&
           a->wants_values == b->wants_values && a->axis == b->axis && a->first == b->first &&
           a->count == b->count;
}

bool netcdf_cache_find(const NetcdfCache *cache, const NetcdfRequest *request, NetcdfReply *reply,
                       float *values, size_t value_count) {
    for (size_t at = sizeof(Header); cache && at + bytes_of_record(value_count) <= cache->bytes;) {
        const Record *record = (const Record *)(cache->image + at);
        if (record->value_count == value_count && are_equal(&record->request, request)) {
            *reply = record->reply;
            if (value_count > 0)
                memcpy(values, record + 1, value_count * sizeof *values);
            return true;
        }
        at += record->value_count < MOST_BYTES ? bytes_of_record(record->value_count) : MOST_BYTES;
    }
    return false;
}

void netcdf_cache_add(NetcdfCache *cache, const NetcdfRequest *request, const NetcdfReply *reply,
                      const float *values, size_t value_count) {
    const size_t added = bytes_of_record(value_count);
    char *image = cache && cache->bytes + added <= MOST_BYTES
                      ? realloc(cache->image, cache->bytes + added)
                      : NULL;
    if (!image)
        return;
    Record *record = memset(image + cache->bytes, 0, added);
    *record = (Record){*request, *reply, value_count};
    if (value_count > 0)
        memcpy(record + 1, values, value_count * sizeof *values);
    cache->image = image;
    cache->bytes += added;
    cache->has_gained = true;
}
