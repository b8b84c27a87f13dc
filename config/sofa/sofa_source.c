// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/sofa_source.h"

#include "config/files/user_path.h"
#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"

#include <endian.h>
#include <float.h>
#include <math.h>
#include <mysofa.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define HDF5_MAGIC "\211HDF\r\n\032\n"
#define HDF5_HEADER_BYTES 52
#define NETCDF_UNWRITTEN 9e36F // what stands where a writer has left a gap
#define LOADING_GROWTH 4       // libmysofa unpacks the samples, then converts them

typedef struct MYSOFA_ARRAY Array;

static const char *attribute(const struct MYSOFA_ATTRIBUTE *list, const char *name) {
    for (; list; list = list->next)
        if (list->name && list->value && strcmp(list->name, name) == 0)
            return list->value;
    return "";
}

static bool holds_no_responses(const char *path, const char *kind, Error *error) {
    return error_set(error,
                     "%s is a SOFA file without impulse responses: it holds %s. Use one whose data "
                     "type is FIR",
                     path, kind);
}

// The length of the whole file, as the HDF5 superblock gives it for 64-bit addresses.
static uint64_t promised_bytes(const char *bytes) {
    const int version = (unsigned char)bytes[8];
    uint64_t end = 0;
    if (bytes[version < 2 ? 13 : 9] == 8)
        memcpy(&end, bytes + (version == 0 ? 40 : version == 1 ? 44 : 28), sizeof end);
    return le64toh(end);
}

static bool load(SofaSource *source, const char *bytes, size_t count, const char *path,
                 Error *error) {
    if (memcmp(bytes, HDF5_MAGIC, strlen(HDF5_MAGIC)) != 0)
        return error_set(error, "%s is not a SOFA file", path);
    if (promised_bytes(bytes) > count)
        return error_set(error, "%s is truncated: it has %zu of its %llu bytes; copy it again",
                         path, count, (unsigned long long)promised_bytes(bytes));
    if (!memory_check(LOADING_GROWTH * count, path, error))
        return false;
    int status = MYSOFA_OK;
    // By name, since mysofa_load_data reads past the end of a damaged file. "-" would mean stdin.
    source->file = mysofa_load(strcmp(path, "-") == 0 ? "./-" : path, &status);
    if (source->file && status == MYSOFA_OK &&
        (source->file->DataIR.elements > 0 || source->file->DataIR.attributes))
        return true;
    if (memmem(bytes, count, "Data.Real", strlen("Data.Real")))
        return holds_no_responses(path, "transfer functions", error);
    if (memmem(bytes, count, "Data.SOS", strlen("Data.SOS")))
        return holds_no_responses(path, "second-order sections", error);
    if (source->file && status == MYSOFA_OK)
        return holds_no_responses(path, "no Data.IR", error);
    return error_set(error,
                     "%s is damaged, or is a kind of SOFA file that libmysofa cannot read, such as "
                     "one with over 256 MiB of responses (its error %d)",
                     path, status);
}

static bool map_and_load(SofaSource *source, const char *path, Error *error) {
    const int descriptor = path_open_to_read(path, error);
    if (descriptor < 0)
        return false;
    struct stat status;
    const size_t count = fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = mmap(NULL, count, PROT_READ, MAP_PRIVATE, descriptor, 0);
    close(descriptor);
    const bool loaded = count < HDF5_HEADER_BYTES
                            ? error_set(error, "%s is truncated, or not a SOFA file", path)
                        : bytes == MAP_FAILED ? error_set(error, "%s does not fit in memory", path)
                                              : load(source, bytes, count, path, error);
    if (bytes != MAP_FAILED)
        munmap(bytes, count);
    return loaded;
}

static bool all_within(const Array *array, double least, double most) {
    for (size_t i = 0; i < array->elements; i++)
        if (!(array->values[i] >= least && array->values[i] <= most))
            return false;
    return true;
}

static bool check_dimensions(const SofaSource *source, const char *path, Error *error) {
    const struct MYSOFA_HRTF *file = source->file;
    const size_t measurements = source->measurements, receivers = source->receivers;
    const size_t delays = file->DataDelay.elements, paths = receivers * source->emitters;
    const double samples = (double)measurements * (double)paths * (double)source->taps;
    if (samples == 0 || (file->DataIR.elements > 0 && samples != file->DataIR.elements))
        return error_set(error, "%s is damaged: Data.IR does not fit its dimensions", path);
    if (delays > 1 && delays != receivers && delays != paths &&
        delays != measurements * receivers && delays != measurements * paths)
        return error_set(error, "%s is damaged: Data.Delay does not fit its dimensions", path);
    if (strcasestr(attribute(file->EmitterPosition.attributes, "Type"), "harmonics"))
        return holds_no_responses(path, "spherical-harmonic coefficients", error);
    return true;
}

static bool check_values(const SofaSource *source, const char *path, Error *error) {
    const struct MYSOFA_HRTF *file = source->file;
    if (!(source->rate_hz >= MIN_RATE_HZ && source->rate_hz <= MAX_RATE_HZ) ||
        !all_within(&file->DataSamplingRate, source->rate_hz - 1, source->rate_hz + 1))
        return error_set(error, "%s must have one sample rate from %d to %d Hz", path, MIN_RATE_HZ,
                         MAX_RATE_HZ);

    if (!all_within(&file->DataDelay, -(double)MAX_TAPS, MAX_TAPS))
        return error_set(error, "%s has a delay that is non-finite or past the limit of %zu taps",
                         path, MAX_TAPS);
    const Array *places[] = {&file->SourcePosition, &file->ListenerPosition, &file->ListenerView,
                             &file->ListenerUp, &file->ReceiverPosition};
    for (size_t i = 0; i < COUNT_OF(places); i++)
        if (!all_within(places[i], -FLT_MAX, FLT_MAX))
            return error_set(error, "%s has a non-finite position", path);
    return true;
}

static bool open_netcdf(SofaSource *source, Error *error) {
    const size_t shape[] = {source->measurements, source->receivers,
                            source->emitters_last ? source->taps : source->emitters,
                            source->emitters_last ? source->emitters : source->taps};
    source->netcdf = sofa_netcdf_open(source->path, shape, error);
    return source->netcdf != NULL;
}

bool sofa_source_open(SofaSource *source, const char *path, Error *error) {
    *source = (SofaSource){0};
    bool opened = map_and_load(source, path, error);
    if (opened) {
        struct MYSOFA_HRTF *file = source->file;
        const char *order = attribute(file->DataIR.attributes, "DIMENSION_LIST");
        const size_t responses = (size_t)file->M * file->R;
        // A file with no emitter dimension may still list several emitters' positions.
        const bool per_emitter = responses * file->N != file->DataIR.elements;
        const Array *rates = &file->DataSamplingRate;
        *source =
            (SofaSource){.path = path,
                         .file = file,
                         .measurements = file->M,
                         .receivers = file->R,
                         .emitters = per_emitter ? file->E : 1,
                         .taps = file->N,
                         .rate_hz = rates->elements ? roundf(rates->values[0]) : 0,
                         .emitters_last = *order ? strstr(order, "N,E") != NULL
                                                 : strcmp(attribute(file->attributes, "DataType"),
                                                          "FIR-E") == 0};
        opened = check_dimensions(source, path, error) && check_values(source, path, error) &&
                 (file->DataIR.elements > 0 || open_netcdf(source, error));
    }
    if (!opened)
        sofa_source_close(source);
    return opened;
}

void sofa_source_close(SofaSource *source) {
    if (source->file)
        mysofa_free(source->file);
    sofa_netcdf_close(source->netcdf);
    *source = (SofaSource){0};
}

bool sofa_source_read(const SofaSource *source, size_t measurement, const Filter *responses,
                      Error *error) {
    const size_t receivers = source->receivers, emitters = source->emitters, taps = source->taps;
    const float *values =
        source->netcdf ? sofa_netcdf_read(source->netcdf, measurement, error)
                       : source->file->DataIR.values + measurement * receivers * emitters * taps;
    for (size_t i = 0; values && i < emitters * receivers; i++) {
        const size_t emitter = i / receivers;
        const float *received = values + i % receivers * emitters * taps;
        for (size_t tap = 0; tap < taps; tap++) {
            const float sample =
                received[source->emitters_last ? tap * emitters + emitter : emitter * taps + tap];
            if (!(fabsf(sample) < NETCDF_UNWRITTEN))
                return error_set(error, "%s has a non-finite sample in measurement %zu",
                                 source->path, measurement + 1);
            responses[i].samples[tap] = sample;
        }
    }
    return values != NULL;
}

double sofa_source_delay_frames(const SofaSource *source, size_t measurement, size_t receiver,
                                size_t emitter) {
    const Array *delays = &source->file->DataDelay;
    if (delays->elements <= 1)
        return delays->elements ? delays->values[0] : 0;
    const size_t each = delays->elements / source->receivers;
    const bool fits_both = each == source->measurements && each == source->emitters;
    const bool per_measurement =
        fits_both ? *attribute(delays->attributes, "DIMENSION_LIST") == 'M'
                  : each == source->measurements || each == source->measurements * source->emitters;
    const size_t emitters = per_measurement ? each / source->measurements : each;
    const size_t pair = (per_measurement ? measurement : 0) * source->receivers + receiver;
    return delays->values[pair * emitters + (emitters > 1 ? emitter : 0)];
}

static Vector to_vector(const float *values, size_t stride, const Array *typed) {
    const Vector stored = {values[0], values[stride], values[2 * stride]};
    if (!strcasestr(attribute(typed->attributes, "Type"), "spherical"))
        return stored;
    return vector_scale(vector_from_angles(stored.x, stored.y), stored.z);
}

// Of an array with one row, or one for each measurement.
static Vector row_or(const Array *array, size_t row, const Array *typed, Vector absent) {
    if (array->elements < 3)
        return absent;
    return to_vector(array->values + (3 * row + 3 <= array->elements ? 3 * row : 0), 1, typed);
}

static Vector unit_or(Vector v, Vector absent) {
    return vector_length(v) > 1e-9 ? vector_scale(v, 1 / vector_length(v)) : absent;
}

Vector sofa_source_position_m(const SofaSource *source, size_t measurement) {
    const struct MYSOFA_HRTF *file = source->file;
    const Vector origin = {0}, x = {1, 0, 0}, y = {0, 1, 0}, z = {0, 0, 1};
    const Vector offset = vector_subtract(
        row_or(&file->SourcePosition, measurement, &file->SourcePosition, origin),
        row_or(&file->ListenerPosition, measurement, &file->ListenerPosition, origin));
    // The view's type holds for the up vector too.
    const Array *view = &file->ListenerView;
    const Vector front = unit_or(row_or(view, measurement, view, x), x);
    const Vector up = row_or(&file->ListenerUp, measurement, view, z);
    // Files with a spherical view often leave the up vector at the Cartesian 0 0 1.
    const bool default_up = vector_length(vector_subtract(up, x)) < 1e-9;
    const Vector left = unit_or(vector_cross(default_up ? z : up, front), y);
    return (Vector){vector_dot(offset, front), vector_dot(offset, left),
                    vector_dot(offset, vector_cross(front, left))};
}

Vector sofa_source_receiver_m(const SofaSource *source, size_t receiver) {
    const Array *positions = &source->file->ReceiverPosition;
    const size_t stride = positions->elements / (3 * source->receivers); // [R][C][1 or M]
    return stride ? to_vector(positions->values + 3 * receiver * stride, stride, positions)
                  : row_or(positions, 0, positions, (Vector){0});
}
