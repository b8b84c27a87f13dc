// SPDX-License-Identifier: GPL-3.0-or-later
// Counts the allocations, locks, waits and writes that anything makes inside a JACK process
// callback, libraries included, and the allocations and locks of the convolver's workers once the
// audio runs. It prints the counts at exit. AUDIO_WATCH_MISBEHAVE makes one of each, as a control.
#include <dlfcn.h>
#include <jack/jack.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)
void *__libc_malloc(size_t bytes);
void *__libc_calloc(size_t count, size_t bytes);
void *__libc_realloc(void *memory, size_t bytes);
void *__libc_memalign(size_t alignment, size_t bytes);
void __libc_free(void *memory);
void *memalign(size_t alignment, size_t bytes);

static _Thread_local bool in_callback __attribute__((tls_model("initial-exec")));
static _Thread_local bool is_working __attribute__((tls_model("initial-exec")));
static atomic_ulong periods, worker_turns, allocations, locks, waits, writes;
static JackProcessCallback real_process;

// A worker is watched from each wake-up to its next wait, but not when it is woken to end.
static void count_heavy(atomic_ulong *counter) {
    *counter += in_callback || is_working;
}

#define REAL(name) (__extension__(__typeof__(name) *) dlsym(RTLD_NEXT, #name))

void *malloc(size_t bytes) {
    count_heavy(&allocations);
    return __libc_malloc(bytes);
}

void *calloc(size_t count, size_t bytes) {
    count_heavy(&allocations);
    return __libc_calloc(count, bytes);
}

void *realloc(void *memory, size_t bytes) {
    count_heavy(&allocations);
    return __libc_realloc(memory, bytes);
}

void *memalign(size_t alignment, size_t bytes) {
    count_heavy(&allocations);
    return __libc_memalign(alignment, bytes);
}

void *aligned_alloc(size_t alignment, size_t bytes) {
    return memalign(alignment, bytes);
}

int posix_memalign(void **memory, size_t alignment, size_t bytes) {
    *memory = memalign(alignment, bytes);
    return *memory == NULL;
}

void free(void *memory) {
    allocations += in_callback && memory;
    __libc_free(memory);
}

int pthread_mutex_lock(pthread_mutex_t *mutex) {
    static int (*_Atomic real)(pthread_mutex_t *);
    count_heavy(&locks);
    if (!real)
        real = REAL(pthread_mutex_lock);
    return real(mutex);
}

int sem_wait(sem_t *semaphore) {
    waits += in_callback;
    is_working = false;
    const int result = REAL(sem_wait)(semaphore);
    char name[16] = "";
    prctl(PR_GET_NAME, name);
    is_working = strcmp(name, "convolver") == 0;
    worker_turns += is_working;
    return result;
}

int usleep(useconds_t microseconds) {
    waits += in_callback;
    return REAL(usleep)(microseconds);
}

int nanosleep(const struct timespec *duration, struct timespec *left) {
    waits += in_callback;
    return REAL(nanosleep)(duration, left);
}

ssize_t write(int descriptor, const void *data, size_t bytes) {
    writes += in_callback;
    return REAL(write)(descriptor, data, bytes);
}

// NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)

static void misbehave(void) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    void *volatile memory = malloc(1);
    free(memory);
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
    usleep(1);
    if (write(STDERR_FILENO, "", 0) != 0)
        abort();
}

static int watched_process(jack_nframes_t frames, void *context) {
    in_callback = true;
    if (periods++ == 0 && getenv("AUDIO_WATCH_MISBEHAVE"))
        misbehave();
    const int result = real_process(frames, context);
    in_callback = false;
    return result;
}

int jack_set_process_callback(jack_client_t *client, JackProcessCallback process_callback,
                              void *arg) {
    real_process = process_callback;
    return REAL(jack_set_process_callback)(client, watched_process, arg);
}

__attribute__((destructor)) static void report(void) {
    fprintf(stderr,
            "watched periods=%lu worker_turns=%lu allocations=%lu locks=%lu waits=%lu writes=%lu\n",
            periods, worker_turns, allocations, locks, waits, writes);
}
