// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/netcdf_file.h"

#include "config/files/user_path.h"
#include "config/sofa/netcdf_cache.h"
#include "config/sofa/netcdf_protocol.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define HDF5_MAGIC "\211HDF\r\n\032\n"
#define HDF5_HEADER_BYTES 52
#define HDF5_FIRST_OFFSET 512 // after a user's block, it starts at this times a power of two
#define PATIENCE_MS 120000    // for a disk; the reader limits its own processor time

struct NetcdfFile {
    const char *path;
    int descriptor;
    NetcdfCache *cache; // or NULL
    pid_t reader;
    int socket; // -1 until the reader is needed
};

// The reader is this same program, started anew: a fork would make the audio thread fault on every
// page that it writes. It turns off before main, so that every program with this file can be one.
__attribute__((constructor)) static void become_reader(int count, char **arguments) {
    if (count == 1 && strcmp(arguments[0], NETCDF_READER_NAME) == 0)
        netcdf_reader_serve();
}

// The length of the whole file, as the HDF5 superblock gives it for 64-bit addresses.
static uint64_t promised_bytes(const char *header) {
    const int version = (unsigned char)header[8];
    uint64_t end = 0;
    if (header[version < 2 ? 13 : 9] == 8)
        memcpy(&end, header + (version == 0 ? 40 : version == 1 ? 44 : 28), sizeof end);
    return le64toh(end);
}

static bool check_header(int descriptor, const char *path, Error *error) {
    struct stat status;
    const off_t bytes = fstat(descriptor, &status) == 0 ? status.st_size : 0;
    if (bytes < HDF5_HEADER_BYTES)
        return error_set(error, "%s is truncated, or not a SOFA file", path);
    char header[HDF5_HEADER_BYTES];
    for (off_t at = 0; pread(descriptor, header, sizeof header, at) == sizeof header;
         at = at ? 2 * at : HDF5_FIRST_OFFSET) {
        if (at == 0 && memcmp(header, "CDF", 3) == 0)
            return true;
        if (memcmp(header, HDF5_MAGIC, strlen(HDF5_MAGIC)) == 0)
            return promised_bytes(header) <= (uint64_t)bytes ||
                   error_set(error, "%s is truncated: it has %lld of its %llu bytes; copy it again",
                             path, (long long)bytes, (unsigned long long)promised_bytes(header));
    }
    return error_set(error, "%s is not a SOFA file", path);
}

// Returns 0, or the number of the error.
static int spawn(pid_t *reader, int socket, int descriptor) {
    // Above the numbers that they are given, so that neither overwrites the other.
    const int high = fcntl(descriptor, F_DUPFD_CLOEXEC, NETCDF_FILE_FD + 1);
    if (high < 0)
        return errno;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    char name[] = NETCDF_READER_NAME;
    int failure = ENOMEM;
    if (posix_spawn_file_actions_adddup2(&actions, socket, NETCDF_SOCKET_FD) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, high, NETCDF_FILE_FD) == 0)
        failure =
            posix_spawn(reader, "/proc/self/exe", &actions, NULL, (char *[]){name, NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(high);
    return failure;
}

static bool start_reader(NetcdfFile *file, Error *error) {
    int ends[2] = {-1, -1};
    int failure = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0 ? 0 : errno;
    if (!failure) {
        file->socket = ends[0];
        failure = spawn(&file->reader, ends[1], file->descriptor);
        close(ends[1]);
    }
    return !failure || error_set(error, "cannot start the process that reads %s: %s", file->path,
                                 strerror(failure));
}

NetcdfFile *netcdf_file_open(const char *path, const char *cache_name, Error *error) {
    NetcdfFile *file = malloc(sizeof *file);
    if (!file)
        return error_null(error, "out of memory");
    *file = (NetcdfFile){path, path_open_to_read(path, error), .socket = -1};
    if (file->descriptor < 0 || !check_header(file->descriptor, path, error)) {
        netcdf_file_close(file);
        return NULL;
    }
    if (cache_name)
        file->cache = netcdf_cache_open(cache_name, file->descriptor);
    return file;
}

// Returns the signal that ended it, or 0.
static int end_reader(NetcdfFile *file) {
    int status = 0;
    if (file->reader > 0) {
        kill(file->reader, SIGKILL);
        while (waitpid(file->reader, &status, 0) < 0 && errno == EINTR)
            continue;
    }
    file->reader = 0;
    return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

void netcdf_file_close(NetcdfFile *file) {
    if (!file)
        return;
    end_reader(file);
    if (file->socket >= 0)
        close(file->socket);
    if (file->descriptor >= 0)
        close(file->descriptor);
    netcdf_cache_close(file->cache);
    free(file);
}

static bool receive(NetcdfFile *file, void *into, size_t bytes, Error *error) {
    for (char *at = into; bytes > 0;) {
        const int ready =
            poll(&(struct pollfd){.fd = file->socket, .events = POLLIN}, 1, PATIENCE_MS);
        const ssize_t got = ready > 0 ? recv(file->socket, at, bytes, 0) : ready;
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0) {
            const bool stuck = end_reader(file) == SIGPROF || ready == 0;
            return error_set(error, "%s is damaged: libnetcdf %s while reading it; copy it again",
                             file->path, stuck ? "got stuck" : "crashed or ran out of memory");
        }
        at += got;
        bytes -= (size_t)got;
    }
    return true;
}

static bool ask_reader(NetcdfFile *file, const NetcdfRequest *request, NetcdfReply *reply,
                       Error *error) {
    if (file->socket < 0 && !start_reader(file, error))
        return false;
    while (send(file->socket, request, sizeof *request, MSG_NOSIGNAL) < 0 && errno == EINTR)
        continue; // any other failure shows in the reply
    if (!receive(file, reply, sizeof *reply, error))
        return false;
    if (reply->status == NETCDF_NO_LIBRARY)
        return error_set(error, "reading %s takes libnetcdf; on Debian, install libnetcdf19 (%s)",
                         file->path, reply->reason);
    return reply->status == 0 || error_set(error, "%s is damaged: %s", file->path, reply->reason);
}

static bool ask(NetcdfFile *file, const char *name, NetcdfRequest request, NetcdfReply *reply,
                float *values, size_t value_count, Error *error) {
    snprintf(request.variable, sizeof request.variable, "%s", name);
    if (netcdf_cache_find(file->cache, &request, reply, values, value_count))
        return true;
    if (!ask_reader(file, &request, reply, error) ||
        !receive(file, values, value_count * sizeof *values, error))
        return false;
    netcdf_cache_add(file->cache, &request, reply, values, value_count);
    return true;
}

bool netcdf_file_describe(NetcdfFile *file, const char *name, NetcdfVariable *variable,
                          Error *error) {
    NetcdfReply reply = {0};
    const bool answered = ask(file, name, (NetcdfRequest){0}, &reply, NULL, 0, error);
    *variable = reply.variable;
    return answered;
}

bool netcdf_file_read(NetcdfFile *file, const char *name, size_t axis, size_t first, size_t count,
                      float *values, size_t value_count, Error *error) {
    NetcdfReply reply = {0};
    const NetcdfRequest request = {
        .wants_values = true, .axis = axis, .first = first, .count = count};
    return ask(file, name, request, &reply, values, value_count, error);
}
