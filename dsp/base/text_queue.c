// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/text_queue.h"

#include "dsp/base/clock.h"
#include "dsp/base/ring.h"
#include "dsp/base/thread.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { QUEUE_BYTES = 256 * 1024, LONGEST_TEXT_BYTES = 8192 };

struct TextQueue {
    int descriptor;
    Thread thread;

    pthread_mutex_t lock; // guards the rest; never held while writing
    pthread_cond_t changed;
    Ring *ring; // each text after its length
    size_t unwritten, dropped;
};

static void write_all(int descriptor, const char *text, size_t bytes) {
    while (bytes > 0) {
        const ssize_t written = write(descriptor, text, bytes);
        if (written > 0) {
            text += written;
            bytes -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){descriptor, POLLOUT, 0}, 1, -1);
        } else if (errno != EINTR) {
            return;
        }
    }
}

static bool push(TextQueue *queue, const char *text) {
    const size_t bytes = strnlen(text, LONGEST_TEXT_BYTES);
    if (ring_writable_bytes(queue->ring) < sizeof bytes + bytes)
        return false;
    ring_write(queue->ring, &bytes, sizeof bytes);
    ring_write(queue->ring, text, bytes);
    queue->unwritten++;
    return true;
}

static void own_up_to_drops(TextQueue *queue) {
    if (queue->dropped == 0 || ring_readable_bytes(queue->ring) > QUEUE_BYTES / 2)
        return;
    char line[128];
    snprintf(line, sizeof line, "hedron: %zu lines were dropped while the output was blocked\n",
             queue->dropped);
    push(queue, line);
    queue->dropped = 0;
}

static void run(void *context) {
    TextQueue *queue = context;
    char text[LONGEST_TEXT_BYTES];
    pthread_mutex_lock(&queue->lock);
    for (size_t bytes = 0;;) {
        while (!ring_read(queue->ring, &bytes, sizeof bytes))
            pthread_cond_wait(&queue->changed, &queue->lock);
        ring_read(queue->ring, text, bytes);
        pthread_mutex_unlock(&queue->lock);
        write_all(queue->descriptor, text, bytes);
        pthread_mutex_lock(&queue->lock);
        own_up_to_drops(queue);
        queue->unwritten--;
        pthread_cond_broadcast(&queue->changed);
    }
}

TextQueue *text_queue_create(int descriptor) {
    TextQueue *queue = malloc(sizeof *queue);
    if (!queue)
        return NULL;
    *queue = (TextQueue){descriptor,
                         {"hedron-log", run, .context = queue},
                         PTHREAD_MUTEX_INITIALIZER,
                         PTHREAD_COND_INITIALIZER,
                         .ring = ring_create(QUEUE_BYTES)};
    Error unused;
    if (queue->ring && thread_start(&queue->thread, &unused))
        return queue;
    ring_destroy(queue->ring);
    free(queue);
    return NULL;
}

void text_queue_add(TextQueue *queue, const char *text) {
    pthread_mutex_lock(&queue->lock);
    if (queue->dropped > 0 || !push(queue, text)) // one gap, so that its line stands where it is
        queue->dropped++;
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}

bool text_queue_drain(TextQueue *queue, double patience_s) {
    pthread_mutex_lock(&queue->lock);
    for (bool moving = true; moving && queue->unwritten > 0;) {
        const struct timespec deadline = clock_from_now(CLOCK_REALTIME, patience_s);
        moving = pthread_cond_timedwait(&queue->changed, &queue->lock, &deadline) == 0;
    }
    const bool drained = queue->unwritten == 0;
    pthread_mutex_unlock(&queue->lock);
    return drained;
}
