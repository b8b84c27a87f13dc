// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/line_writer.h"

#include "config/files/read_files.h"
#include "config/files/user_path.h"
#include "control/worker.h"
#include "dsp/base/clock.h"
#include "dsp/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SYNC_INTERVAL_S 1.0
#define CLOSING_PATIENCE_S 5.0

enum { BATCH_BYTES = 4 << 20 };

typedef struct {
    size_t bytes;
    char text[BATCH_BYTES];
} Batch;

struct LineWriter {
    char path[PATH_MAX];
    Worker *worker;
    Errand errand;
    Batch *filling;
    size_t lost_lines, noted_lost_lines;
    double sync_due_s;
    bool unsynced, failure_told;

    // The worker's, while the errand is out.
    int descriptor, failure; // an errno
    off_t whole_bytes;
    bool syncs;
    Batch *writing;

    Batch batches[2];
};

static void write_batch(void *context) {
    LineWriter *writer = context;
    const Batch *batch = writer->writing;
    for (size_t done = 0; done < batch->bytes && !writer->failure;) {
        const ssize_t bytes = write(writer->descriptor, batch->text + done, batch->bytes - done);
        if (bytes > 0)
            done += (size_t)bytes;
        else if (errno != EINTR)
            writer->failure = errno ? errno : EIO;
    }
    if (!writer->failure)
        writer->whole_bytes += (off_t)batch->bytes;
    else if (ftruncate(writer->descriptor, writer->whole_bytes) != 0) // half a number may be loud
        return;
    if (writer->syncs && fdatasync(writer->descriptor) != 0 && errno != EINVAL && errno != EROFS)
        writer->failure = errno;
}

static void on_written(void *context) {
    LineWriter *writer = context;
    if (writer->failure && !writer->failure_told)
        notice("the log has ended, but the sound goes on: %s: %s", writer->path,
               strerror(writer->failure));
    writer->failure_told = writer->failure != 0;
}

static bool keep_earlier(const char *path) {
    struct stat facts;
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_size == 0)
        return true;
    char target[PATH_MAX], kept[PATH_MAX + 32];
    if (!realpath(path, target))
        return false;
    const char *extension = path_extension(target);
    const int stem_bytes = (int)(strlen(target) - strlen(extension)) - (extension[0] != '\0');
    unsigned number = 0;
    do
        snprintf(kept, sizeof kept, "%.*s-earlier-%u%s", stem_bytes, target, ++number,
                 target + stem_bytes);
    while (lstat(kept, &facts) == 0);
    if (rename(target, kept) != 0)
        return false;
    notice("the earlier log is kept as %s", kept);
    return true;
}

static bool open_file(LineWriter *writer, const char *path, Error *error) {
    if (!read_files_check_write(path, error))
        return false;
    if (keep_earlier(path))
        writer->descriptor = open(path, O_WRONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0666);
    return (writer->descriptor >= 0 && fcntl(writer->descriptor, F_SETFL, O_APPEND) == 0) ||
           error_set(error, "cannot write %s: %s", path, strerror(errno));
}

static void release(LineWriter *writer) {
    if (writer->descriptor >= 0)
        close(writer->descriptor);
    worker_destroy(writer->worker);
    free(writer);
}

LineWriter *line_writer_open(const char *path, Loop *loop, Error *error) {
    LineWriter *writer = calloc(1, sizeof *writer);
    if (!writer)
        return error_null(error, "out of memory");
    snprintf(writer->path, sizeof writer->path, "%s", path);
    writer->descriptor = -1;
    writer->filling = &writer->batches[0];
    writer->writing = &writer->batches[1];
    if (open_file(writer, path, error) &&
        (writer->worker = worker_create("hedron-log", loop, error)))
        return writer;
    release(writer);
    return NULL;
}

void line_writer_count_lost(LineWriter *writer) {
    if (writer->lost_lines++ == 0)
        notice("%s cannot keep up, so the log has a gap; the sound goes on", writer->path);
}

void line_writer_add(LineWriter *writer, const char *format, ...) {
    Batch *batch = writer->filling;
    const size_t room = BATCH_BYTES - batch->bytes;
    va_list arguments;
    va_start(arguments, format);
    const int bytes = vsnprintf(batch->text + batch->bytes, room, format, arguments);
    va_end(arguments);
    if (bytes < 0 || (size_t)bytes >= room) {
        line_writer_count_lost(writer);
        return;
    }
    batch->bytes += (size_t)bytes;
    batch->text[batch->bytes++] = '\n';
}

void line_writer_tend(LineWriter *writer) {
    if (worker_backlog(writer->worker) > 0)
        return;
    Batch *full = writer->filling;
    writer->unsynced |= full->bytes > 0;
    writer->syncs = writer->unsynced && clock_now_s() >= writer->sync_due_s;
    if (full->bytes == 0 && !writer->syncs)
        return;
    if (writer->syncs) {
        writer->unsynced = false;
        writer->sync_due_s = clock_now_s() + SYNC_INTERVAL_S;
    }
    writer->filling = writer->writing;
    writer->filling->bytes = 0;
    writer->writing = full;
    writer->errand = (Errand){write_batch, on_written, .context = writer};
    worker_post(writer->worker, &writer->errand);
    if (writer->lost_lines > writer->noted_lost_lines)
        line_writer_add(writer, "# %zu lines are missing here",
                        writer->lost_lines - writer->noted_lost_lines);
    writer->noted_lost_lines = writer->lost_lines;
}

bool line_writer_close(LineWriter *writer, Error *error) {
    for (int round = 0; round < 3; round++) { // what is out, what is filling, the note of a gap
        writer->sync_due_s = 0;
        line_writer_tend(writer);
        if (!worker_wait(writer->worker, CLOSING_PATIENCE_S))
            return error_set(error, "%s: the disk does not answer; the log lacks its end",
                             writer->path);
    }
    bool whole = true;
    if (writer->failure)
        whole = error_set(error, "%s: the log is cut short: %s", writer->path,
                          strerror(writer->failure));
    else if (writer->lost_lines > 0)
        whole = error_set(error, "%s: %zu lines of the log were lost", writer->path,
                          writer->lost_lines);
    release(writer);
    return whole;
}
