// SPDX-License-Identifier: GPL-3.0-or-later
// The process that holds libnetcdf. It is ended from outside, so it releases nothing.
#include "config/sofa/netcdf_protocol.h"
#include "dsp/base/memory.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

// Processor time for one request: far more than a slow machine needs.
#define LEAST_BUDGET_S 3
#define VALUES_PER_S 2e6
#define CLASSIC_PADDING_BYTES 65536
#define REUSED_BYTES (32 << 20)
#define CACHE_SLOTS 10007

// From netcdf.h, whose package would bring those of HDF5 and curl.
enum { NC_GLOBAL = -1, NC_CHAR = 2, NC_FLOAT = 5, NC_DOUBLE = 6, NC_STRING = 12, NC_CHUNKED = 0 };
enum { NC_MAX_NAME = 256, NC_ENOTVAR = -49 };

static struct {
    int (*open_mem)(const char *name, int mode, size_t bytes, void *memory, int *id);
    int (*inq_varid)(int id, const char *name, int *variable);
    int (*inq_varndims)(int id, int variable, int *count);
    int (*inq_vardimid)(int id, int variable, int *dimensions);
    int (*inq_vartype)(int id, int variable, int *type);
    int (*inq_dim)(int id, int dimension, char *name, size_t *size);
    int (*inq_att)(int id, int variable, const char *name, int *type, size_t *count);
    int (*get_att)(int id, int variable, const char *name, void *values);
    int (*get_att_double)(int id, int variable, const char *name, double *values);
    int (*inq_var_chunking)(int id, int variable, int *storage, size_t *sizes);
    int (*set_var_chunk_cache)(int id, int variable, size_t bytes, size_t slots, float preemption);
    int (*get_vara_double)(int id, int variable, const size_t *start, const size_t *count,
                           double *values);
    const char *(*strerror)(int status);
} nc;

static bool look_up(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

#define BIND(name) look_up(library, "nc_" #name, &nc.name)

static bool load_library(void) {
    static const char *const names[] = {"libnetcdf.so.19", "libnetcdf.so.22", "libnetcdf.so.18",
                                        "libnetcdf.so"};
    void *library = NULL;
    for (size_t i = 0; !library && i < COUNT_OF(names); i++)
        library = dlopen(names[i], RTLD_LAZY);
    return library && BIND(open_mem) && BIND(inq_varid) && BIND(inq_varndims) &&
           BIND(inq_vardimid) && BIND(inq_vartype) && BIND(inq_dim) && BIND(inq_att) &&
           BIND(get_att) && BIND(get_att_double) && BIND(inq_var_chunking) &&
           BIND(set_var_chunk_cache) && BIND(get_vara_double) && BIND(strerror);
}

static void allow_time_for(double values) {
    const time_t budget_s = (time_t)fmin(LEAST_BUDGET_S + values / VALUES_PER_S, 3600);
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_sec = budget_s}, NULL);
}

// From memory, since libnetcdf takes some names for addresses on the network, and locks files.
static int open_file(int *id) {
    struct stat status;
    if (fstat(NETCDF_FILE_FD, &status) != 0)
        return errno;
    size_t bytes = (size_t)status.st_size;
    char *image = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE, NETCDF_FILE_FD, 0);
    if (image == MAP_FAILED)
        return errno;
    if (memcmp(image, "CDF", 3) == 0) {
        // This format is read in blocks that may pass its end. What is cut off then reads as NaN.
        char *padded = malloc(bytes + CLASSIC_PADDING_BYTES);
        if (!padded)
            return ENOMEM;
        memset(mempcpy(padded, image, bytes), 0xff, CLASSIC_PADDING_BYTES);
        image = padded;
        bytes += CLASSIC_PADDING_BYTES;
    }
    return nc.open_mem("sofa", 0, bytes, image, id);
}

static void read_text(int id, int variable, const char *name, char *text, size_t room) {
    int type = 0;
    size_t count = 0;
    if (nc.inq_att(id, variable, name, &type, &count) != 0 || count == 0 ||
        (type != NC_CHAR && type != NC_STRING))
        return;
    char **stored = calloc(count + 1, sizeof *stored);
    if (stored && nc.get_att(id, variable, name, stored) == 0) {
        const char *first = type == NC_CHAR ? (const char *)stored : stored[0];
        snprintf(text, room, "%s", first ? first : "");
    }
    free(stored);
}

static double number_or(int id, int variable, const char *name, double absent) {
    int type = 0;
    size_t count = 0;
    double number = 0;
    return nc.inq_att(id, variable, name, &type, &count) == 0 && count == 1 &&
                   nc.get_att_double(id, variable, name, &number) == 0
               ? number
               : absent;
}

static int describe(int id, int variable, NetcdfVariable *about) {
    int axes = 0, dimensions[NETCDF_MAX_AXES] = {0};
    int status = nc.inq_varndims(id, variable, &axes);
    about->exists = true;
    about->axes = (size_t)axes;
    if (status != 0 || axes > NETCDF_MAX_AXES)
        return status;
    status = nc.inq_vardimid(id, variable, dimensions);
    for (int axis = 0; status == 0 && axis < axes; axis++) {
        char name[NC_MAX_NAME + 1] = "";
        status = nc.inq_dim(id, dimensions[axis], name, &about->sizes[axis]);
        about->letters[axis] = (char)(strlen(name) == 1 ? *name : '?');
    }
    read_text(id, variable, "Type", about->type, sizeof about->type);
    read_text(id, variable, "Units", about->units, sizeof about->units);
    read_text(id, NC_GLOBAL, "DataType", about->data_type, sizeof about->data_type);
    return status;
}

// A chunk is unpacked whole, so keep all that a step along the axis touches. Returns their values.
static double keep_chunks(int id, int variable, const NetcdfVariable *about, size_t along) {
    static int prepared = -1;
    int storage = -1;
    size_t chunk[NETCDF_MAX_AXES] = {0};
    if (nc.inq_var_chunking(id, variable, &storage, chunk) != 0 || storage != NC_CHUNKED)
        return 0;
    double values = 1;
    for (size_t axis = 0; axis < about->axes; axis++) {
        const double size = fmax((double)chunk[axis], 1);
        values *= axis == along ? size : size * ceil((double)about->sizes[axis] / size);
    }
    if (prepared != variable)
        nc.set_var_chunk_cache(id, variable, (size_t)fmin(values * sizeof(double), 0x1p32) + 4096,
                               CACHE_SLOTS, 0);
    prepared = variable;
    return values;
}

// Packed integers are scaled, and gaps marked. The floats take the place of the doubles.
static void narrow(int id, int variable, double *values, size_t count) {
    int type = 0;
    nc.inq_vartype(id, variable, &type);
    const double scale = number_or(id, variable, "scale_factor", 1);
    const double offset = number_or(id, variable, "add_offset", 0);
    const double gap =
        type == NC_FLOAT || type == NC_DOUBLE ? number_or(id, variable, "_FillValue", 0) : 0;
    for (size_t i = 0; i < count; i++) {
        double value = 0;
        memcpy(&value, values + i, sizeof value);
        const float narrowed = (gap != 0 && value == gap) || (isfinite(value) && value > 9e36)
                                   ? NETCDF_UNWRITTEN
                                   : (float)(value * scale + offset);
        memcpy((char *)values + i * sizeof narrowed, &narrowed, sizeof narrowed);
    }
}

static int read_values(int id, int variable, const NetcdfVariable *about,
                       const NetcdfRequest *request, double **values, size_t *total) {
    size_t start[NETCDF_MAX_AXES] = {0}, count[NETCDF_MAX_AXES] = {0};
    size_t wanted = 1;
    for (size_t axis = 0; axis < about->axes && axis < NETCDF_MAX_AXES; axis++) {
        start[axis] = axis == request->axis ? request->first : 0;
        count[axis] = axis == request->axis ? request->count : about->sizes[axis];
        wanted *= count[axis];
    }
    // The factor allows for chunks of a single value, which are slow.
    allow_time_for(20 * (double)wanted + keep_chunks(id, variable, about, request->axis));
    if (!(*values = calloc(wanted + 1, sizeof **values)))
        return ENOMEM;
    const int status = nc.get_vara_double(id, variable, start, count, *values);
    narrow(id, variable, *values, wanted);
    *total = status == 0 ? wanted : 0;
    return status;
}

static void send_all(const void *data, size_t bytes) {
    for (const char *at = data; bytes > 0;) {
        const ssize_t sent = send(NETCDF_SOCKET_FD, at, bytes, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            _exit(1);
        at += sent > 0 ? sent : 0;
        bytes -= sent > 0 ? (size_t)sent : 0;
    }
}

static void answer(int id, int opening_status, const NetcdfRequest *request) {
    NetcdfReply reply = {.status = opening_status};
    double *values = NULL;
    size_t count = 0;
    int variable = 0;
    allow_time_for(0);
    if (reply.status == 0)
        reply.status = nc.inq_varid(id, request->variable, &variable);
    if (reply.status == 0)
        reply.status = describe(id, variable, &reply.variable);
    else if (reply.status == NC_ENOTVAR && !opening_status && !request->wants_values)
        reply.status = 0;
    if (reply.status == 0 && request->wants_values)
        reply.status = read_values(id, variable, &reply.variable, request, &values, &count);
    if (reply.status != 0)
        snprintf(reply.reason, sizeof reply.reason, "%s",
                 reply.status == NETCDF_NO_LIBRARY ? "it is missing, or does not fit in memory"
                 : reply.status == EPERM           ? "it is truncated"
                                                   : nc.strerror(reply.status));
    send_all(&reply, sizeof reply);
    send_all(values, count * sizeof(float));
    free(values);
}

// It must not outlive the program, hold its ports, or take the signals that are meant for it.
static void stand_apart(void) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_NAME, "hedron-sofa");
    close_range(NETCDF_FILE_FD + 1, ~0U, 0);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    sigset_t blocked;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGPROF);
    sigprocmask(SIG_SETMASK, &blocked, NULL);
    signal(SIGPROF, SIG_DFL);
    if (!freopen("/dev/null", "w", stderr)) // HDF5 would add its own account of each fault
        _exit(1);
}

void netcdf_reader_serve(void) {
    stand_apart();
    // HDF5 takes new buffers for each chunk, and fresh pages cost as much as unpacking it.
    mallopt(M_MMAP_THRESHOLD, REUSED_BYTES);
    mallopt(M_TRIM_THRESHOLD, REUSED_BYTES);
    allow_time_for(0);
    int id = 0;
    const int status = load_library() ? open_file(&id) : NETCDF_NO_LIBRARY;
    NetcdfRequest request;
    while (recv(NETCDF_SOCKET_FD, &request, sizeof request, MSG_WAITALL) == sizeof request)
        answer(id, status, &request);
    _exit(0);
}
