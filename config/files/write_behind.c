// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/files/write_behind.h"

#include "dsp/base/sizes.h"
#include "dsp/base/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define CHUNK_BYTES WRITE_BEHIND_CHUNK_BYTES
#define CHUNKS 8
#define SYNC_BYTES ((off_t)CHUNKS / 2 * CHUNK_BYTES)

struct WriteBehind {
    int descriptor;
    char *ring;              // [CHUNKS][CHUNK_BYTES]; the file's position says where a byte lies
    off_t written;           // the thread's: the position of its next chunk
    _Atomic off_t added;     // the position after the last byte given
    sem_t filled, available; // count chunks; one more `filled` than there are ends the thread
    atomic_int failure;
    Thread thread;
};

size_t write_all_at(int descriptor, const void *data, size_t bytes, off_t position) {
    size_t done = 0;
    while (done < bytes) {
        const ssize_t written =
            pwrite(descriptor, (const char *)data + done, bytes - done, position + (off_t)done);
        if (written < 0 && errno != EINTR)
            break;
        done += written > 0 ? (size_t)written : 0;
    }
    return done;
}

// Filling the page cache takes as long as a small convolution, and the file is synced anyway.
static void bypass_cache(int descriptor, bool bypass) {
    const int flags = fcntl(descriptor, F_GETFL);
    fcntl(descriptor, F_SETFL, bypass ? flags | O_DIRECT : flags & ~O_DIRECT);
}

static char *place_of(const WriteBehind *behind, off_t position) {
    return behind->ring + (size_t)position % (CHUNKS * CHUNK_BYTES);
}

static int try_next(const WriteBehind *behind, size_t bytes) {
    const char *data = place_of(behind, behind->written);
    return write_all_at(behind->descriptor, data, bytes, behind->written) < bytes ? errno : 0;
}

static void write_next(WriteBehind *behind, size_t bytes) {
    int failure = behind->failure ? behind->failure : try_next(behind, bytes);
    if (failure == EINVAL) { // the file system wants another alignment
        bypass_cache(behind->descriptor, false);
        failure = try_next(behind, bytes);
    }
    behind->failure = failure;
    behind->written += (off_t)bytes;
}

// Empties the disk's own cache beside the work, so that the last sync has little left to do. A
// failure is told only once, so it must be kept.
static void sync_so_far(WriteBehind *behind) {
    if (!behind->failure && fdatasync(behind->descriptor) != 0 && errno != EINVAL)
        behind->failure = errno;
}

static void write_chunks(void *context) {
    WriteBehind *behind = context;
    bypass_cache(behind->descriptor, true);
    for (;;) {
        semaphore_wait(&behind->filled, 0);
        if ((size_t)(behind->added - behind->written) < CHUNK_BYTES)
            break;
        write_next(behind, CHUNK_BYTES);
        sem_post(&behind->available);
        if (behind->written % SYNC_BYTES == 0)
            sync_so_far(behind);
    }
    bypass_cache(behind->descriptor, false);
    write_next(behind, (size_t)(behind->added - behind->written));
}

static void release(WriteBehind *behind) {
    sem_destroy(&behind->filled);
    sem_destroy(&behind->available);
    free(behind->ring);
    free(behind);
}

WriteBehind *write_behind_start(int descriptor, off_t position) {
    WriteBehind *behind = malloc(sizeof *behind);
    if (!behind)
        return NULL;
    *behind = (WriteBehind){.descriptor = descriptor,
                            .ring = aligned_alloc(CHUNK_BYTES, CHUNKS * CHUNK_BYTES),
                            .written = position,
                            .added = position,
                            .thread = {"hedron-writer", write_chunks, .context = behind}};
    sem_init(&behind->filled, 0, 0);
    sem_init(&behind->available, 0, CHUNKS - 1);
    if (behind->ring)
        madvise(behind->ring, CHUNKS * CHUNK_BYTES, MADV_HUGEPAGE);
    Error unused;
    if (behind->ring && thread_start(&behind->thread, &unused))
        return behind;
    release(behind);
    return NULL;
}

int write_behind_add(WriteBehind *behind, const void *data, size_t bytes) {
    for (size_t done = 0, step; done < bytes; done += step) {
        const size_t room = CHUNK_BYTES - (size_t)behind->added % CHUNK_BYTES;
        step = min_size(bytes - done, room);
        memcpy(place_of(behind, behind->added), (const char *)data + done, step);
        behind->added += (off_t)step;
        if (step == room) {
            sem_post(&behind->filled);
            semaphore_wait(&behind->available, 0);
        }
    }
    return behind->failure;
}

int write_behind_finish(WriteBehind *behind) {
    sem_post(&behind->filled);
    thread_join(&behind->thread);
    const int failure = behind->failure;
    release(behind);
    return failure;
}
