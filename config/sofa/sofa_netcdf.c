// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/sofa_netcdf.h"

#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define DIMENSIONS 4

struct SofaNetcdf {
    char path[PATH_MAX];
    bool open;
    int id, variable;
    size_t shape[DIMENSIONS];
    float *responses;
};

static struct {
    int (*open)(const char *path, int mode, int *id);
    int (*close)(int id);
    int (*inq_varid)(int id, const char *name, int *variable);
    int (*inq_varndims)(int id, int variable, int *count);
    int (*get_vara_float)(int id, int variable, const size_t *start, const size_t *count,
                          float *values);
    const char *(*strerror)(int status);
} netcdf;

// libnetcdf serves one thread at a time.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static bool look_up(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

#define BIND(library, name) look_up(library, "nc_" #name, &netcdf.name)

static bool load_library(void) {
    static const char *const names[] = {"libnetcdf.so.19", "libnetcdf.so.22", "libnetcdf.so"};
    static void *library;
    for (size_t i = 0; !library && i < COUNT_OF(names); i++)
        library = dlopen(names[i], RTLD_NOW);
    return library && BIND(library, open) && BIND(library, close) && BIND(library, inq_varid) &&
           BIND(library, inq_varndims) && BIND(library, get_vara_float) && BIND(library, strerror);
}

static bool check(const SofaNetcdf *file, int status, Error *error) {
    return status == 0 ||
           error_set(error, "%s is damaged: %s", file->path, netcdf.strerror(status));
}

static bool open_variable(SofaNetcdf *file, Error *error) {
    if (!load_library())
        return error_set(
            error,
            "%s holds compressed responses of several emitters, which takes libnetcdf; "
            "on Debian, install libnetcdf19",
            file->path);
    int dimensions = 0;
    file->open = check(file, netcdf.open(file->path, 0, &file->id), error);
    return file->open &&
           check(file, netcdf.inq_varid(file->id, "Data.IR", &file->variable), error) &&
           check(file, netcdf.inq_varndims(file->id, file->variable, &dimensions), error) &&
           (dimensions == DIMENSIONS ||
            error_set(error, "%s is damaged: Data.IR does not fit its dimensions", file->path));
}

SofaNetcdf *sofa_netcdf_open(const char *path, const size_t shape[4], Error *error) {
    const size_t bytes = memory_for_floats(shape[1] * shape[2], shape[3]);
    if (!memory_check(bytes, path, error))
        return NULL;
    SofaNetcdf *file = calloc(1, sizeof *file);
    bool opened = (file && (file->responses = malloc(bytes))) || error_no_memory(error);
    // A full path, since libnetcdf takes some names for addresses on the network.
    opened = opened && (realpath(path, file->path) || error_set(error, "cannot open %s", path));
    if (opened) {
        memcpy(file->shape, shape, sizeof file->shape);
        pthread_mutex_lock(&lock);
        opened = open_variable(file, error);
        pthread_mutex_unlock(&lock);
    }
    if (!opened)
        sofa_netcdf_close(file);
    return opened ? file : NULL;
}

void sofa_netcdf_close(SofaNetcdf *file) {
    if (!file)
        return;
    pthread_mutex_lock(&lock);
    if (file->open)
        netcdf.close(file->id);
    pthread_mutex_unlock(&lock);
    free(file->responses);
    free(file);
}

const float *sofa_netcdf_read(SofaNetcdf *file, size_t measurement, Error *error) {
    const size_t start[DIMENSIONS] = {measurement};
    const size_t count[DIMENSIONS] = {1, file->shape[1], file->shape[2], file->shape[3]};
    pthread_mutex_lock(&lock);
    const bool read =
        check(file, netcdf.get_vara_float(file->id, file->variable, start, count, file->responses),
              error);
    pthread_mutex_unlock(&lock);
    return read ? file->responses : NULL;
}
