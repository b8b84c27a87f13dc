// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/sofa_source.h"

#include "config/text/table_titles.h"
#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#define AXIS_LETTERS "MRENC"
#define HELD_SAMPLES ((size_t)1 << 20)
#define READING_GROWTH 3 // the reader holds the same values as doubles
#define MAX_VALUES 0x1p48

static bool misfits(const SofaSource *source, const char *name, Error *error) {
    return error_set(error, "%s is damaged: %s does not fit its dimensions", source->path, name);
}

static bool holds_no_responses(const SofaSource *source, const char *kind, Error *error) {
    return error_set(error,
                     "%s is a SOFA file without impulse responses: it holds %s. Use one whose data "
                     "type is FIR",
                     source->path, kind);
}

static void find_strides(SofaArray *array, size_t measurements) {
    array->count = 1;
    for (size_t axis = array->about.axes; axis-- > 0;) {
        const char *letter = strchr(AXIS_LETTERS, array->about.letters[axis]);
        const size_t size = letter && *letter == 'M' ? measurements : array->about.sizes[axis];
        if (letter)
            array->strides[letter - AXIS_LETTERS] = size > 1 ? array->count : 0;
        array->count *= size;
    }
}

// `usual` is the order of the axes where their names do not tell it.
static bool find_axes(SofaArray *array, const char *usual) {
    NetcdfVariable *about = &array->about;
    if (about->axes > NETCDF_MAX_AXES)
        return false;
    bool named = true;
    double count = 1;
    for (size_t axis = 0; axis < about->axes; axis++) {
        const char letter = about->letters[axis];
        named &= about->sizes[axis] == 1 ||
                 (strchr(AXIS_LETTERS, letter) && !strchr(about->letters + axis + 1, letter));
        count *= (double)about->sizes[axis];
    }
    if (count > MAX_VALUES || (!named && about->axes > strlen(usual)))
        return false;
    if (!named)
        memcpy(about->letters, usual, about->axes);
    for (size_t axis = 0; axis < SOFA_AXES; axis++) {
        const char *letter = strchr(about->letters, AXIS_LETTERS[axis]);
        array->sizes[axis] = letter ? about->sizes[letter - about->letters] : 1;
    }
    find_strides(array, array->sizes[AXIS_MEASUREMENT]);
    return true;
}

static bool allocate_values(const SofaSource *source, SofaArray *array, Error *error) {
    return memory_check(memory_for_floats(array->count, READING_GROWTH), source->path, error) &&
           ((array->values = calloc(array->count + 1, sizeof(float))) || error_no_memory(error));
}

static bool explain_lack_of_responses(const SofaSource *source, Error *error) {
    NetcdfVariable real, sections;
    return netcdf_file_describe(source->file, "Data.Real", &real, error) &&
           netcdf_file_describe(source->file, "Data.SOS", &sections, error) &&
           holds_no_responses(source,
                              real.exists       ? "transfer functions"
                              : sections.exists ? "second-order sections"
                                                : "no Data.IR",
                              error);
}

static bool open_responses(SofaSource *source, Error *error) {
    SofaArray *array = &source->responses;
    NetcdfVariable emitters;
    if (!netcdf_file_describe(source->file, "Data.IR", &array->about, error) ||
        !netcdf_file_describe(source->file, "EmitterPosition", &emitters, error))
        return false;
    if (!array->about.exists)
        return explain_lack_of_responses(source, error);
    if (strcasestr(emitters.type, "harmonics"))
        return holds_no_responses(source, "spherical-harmonic coefficients", error);
    const bool emitters_first =
        array->about.axes == 4 && strcmp(array->about.data_type, "FIR-E") != 0;
    if (!find_axes(array, emitters_first ? "MREN" : "MRNE") || array->count == 0 ||
        !strchr(array->about.letters, 'N') || array->sizes[AXIS_COORDINATE] > 1)
        return misfits(source, "Data.IR", error);
    source->measurements = array->sizes[AXIS_MEASUREMENT];
    source->receivers = array->sizes[AXIS_RECEIVER];
    source->emitters = array->sizes[AXIS_EMITTER];
    source->taps = array->sizes[AXIS_TAP];
    const size_t each = array->count / source->measurements;
    source->most_held = min_size(max_size(HELD_SAMPLES / each, 1), source->measurements);
    find_strides(array, source->most_held);
    return memory_check(memory_for_floats(source->measurements, 32), source->path, error) &&
           allocate_values(source, array, error);
}

static bool all_within(const SofaArray *array, double least, double most) {
    for (size_t i = 0; array->values && i < array->count; i++)
        if (!(array->values[i] >= least && array->values[i] <= most))
            return false;
    return true;
}

// One that is empty or was never written counts as absent.
static bool read_array(const SofaSource *source, const char *name, const char *usual,
                       SofaArray *array, Error *error) {
    if (!netcdf_file_describe(source->file, name, &array->about, error))
        return false;
    if (!array->about.exists)
        return true;
    if (!find_axes(array, array->about.axes == 1 && strchr(usual, 'C') ? "C" : usual))
        return misfits(source, name, error);
    if (array->count == 0)
        return true;
    for (size_t axis = 0; axis <= AXIS_EMITTER; axis++)
        if (array->sizes[axis] > 1 && array->sizes[axis] < source->responses.sizes[axis])
            return misfits(source, name, error);
    if (strchr(usual, 'C') && array->sizes[AXIS_COORDINATE] != 3)
        return misfits(source, name, error);
    if (!allocate_values(source, array, error) ||
        !netcdf_file_read(source->file, name, 0, 0, array->about.sizes[0], array->values,
                          array->count, error))
        return false;
    if (all_within(array, NETCDF_UNWRITTEN, FLT_MAX)) {
        free(array->values);
        array->values = NULL;
    }
    return true;
}

static bool read_timing(SofaSource *source, Error *error) {
    SofaArray rates = {0};
    const bool read = read_array(source, "Data.SamplingRate", "M", &rates, error);
    const float scale =
        strcasestr(rates.about.units, "kilo") || strcasestr(rates.about.units, "kHz") ? 1000 : 1;
    source->rate_hz = read && rates.values ? roundf(scale * rates.values[0]) : 0;
    const bool one =
        read && all_within(&rates, (source->rate_hz - 1) / scale, (source->rate_hz + 1) / scale);
    free(rates.values);
    if (!read || !read_array(source, "Data.Delay", "MRE", &source->delays, error))
        return false;
    if (!one || !(source->rate_hz >= MIN_RATE_HZ && source->rate_hz <= MAX_RATE_HZ))
        return error_set(error, "%s must have one sample rate from %d to %d Hz", source->path,
                         MIN_RATE_HZ, MAX_RATE_HZ);
    return all_within(&source->delays, -(double)MAX_TAPS, MAX_TAPS) ||
           error_set(error, "%s has a delay that is non-finite or past the limit of %zu taps",
                     source->path, MAX_TAPS);
}

// Of a list such as "degree, degree, metre".
static double unit_scale(const char *units, Quantity quantity) {
    char list[sizeof((NetcdfVariable){0}).units], *rest = list;
    memcpy(list, units, sizeof list);
    for (const char *word; (word = strsep(&rest, ", "));) {
        const Unit *unit = table_unit(word);
        if (unit && unit->quantity == quantity)
            return unit->scale;
    }
    return 0;
}

static bool is_spherical(const SofaArray *array) {
    return strcasestr(array->about.type, "spherical") != NULL;
}

// To degrees and metres. The type follows from the units where it is not stated.
static void settle_units(SofaArray *array) {
    const double angle = unit_scale(array->about.units, QUANTITY_ANGLE);
    const double length = unit_scale(array->about.units, QUANTITY_LENGTH);
    if (!*array->about.type && angle > 0)
        memcpy(array->about.type, "spherical", sizeof "spherical");
    for (size_t i = 0; array->values && i < array->count; i++) {
        const bool angular = is_spherical(array) && i / array->strides[AXIS_COORDINATE] % 3 < 2;
        const double scale = angular ? angle : length;
        array->values[i] *= scale > 0 ? (float)scale : 1;
    }
}

static Vector stored_vector(const SofaArray *array, size_t measurement, size_t receiver) {
    const float *values = array->values + measurement * array->strides[AXIS_MEASUREMENT] +
                          receiver * array->strides[AXIS_RECEIVER];
    const size_t stride = array->strides[AXIS_COORDINATE];
    return (Vector){values[0], values[stride], values[2 * stride]};
}

static bool read_places(SofaSource *source, Error *error) {
    const struct {
        const char *name, *usual;
        SofaArray *array;
    } places[] = {{"SourcePosition", "MC", &source->source},
                  {"ListenerPosition", "MC", &source->listener},
                  {"ListenerView", "MC", &source->view},
                  {"ListenerUp", "MC", &source->up},
                  {"ReceiverPosition", "RCM", &source->receiver}};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        SofaArray *array = places[i].array;
        if (!read_array(source, places[i].name, places[i].usual, array, error))
            return false;
        if (!all_within(array, -NETCDF_UNWRITTEN / 1000, NETCDF_UNWRITTEN / 1000))
            return error_set(error, "%s has a non-finite position in %s", source->path,
                             places[i].name);
        if (array == &source->up && !*array->about.type) { // the view's holds for it too
            memcpy(array->about.type, source->view.about.type, sizeof array->about.type);
            memcpy(array->about.units, source->view.about.units, sizeof array->about.units);
        }
        settle_units(array);
    }
    for (size_t i = 0; source->source.values && i < source->measurements; i++)
        source->usual_distance_m =
            fmax(source->usual_distance_m, stored_vector(&source->source, i, 0).z);
    source->usual_distance_m = source->usual_distance_m > 0 ? source->usual_distance_m : 1;
    return true;
}

bool sofa_source_open(SofaSource *source, const char *path, Error *error) {
    const char *cache_name = strcmp(path, DEFAULT_HEAD_PATH) == 0 ? "default-head" : NULL;
    *source = (SofaSource){.path = path, .file = netcdf_file_open(path, cache_name, error)};
    const bool opened = source->file && open_responses(source, error) &&
                        read_timing(source, error) && read_places(source, error);
    if (!opened)
        sofa_source_close(source);
    return opened;
}

void sofa_source_close(SofaSource *source) {
    netcdf_file_close(source->file);
    const SofaArray *arrays[] = {&source->responses, &source->delays, &source->source,
                                 &source->listener,  &source->view,   &source->up,
                                 &source->receiver};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]->values);
    *source = (SofaSource){0};
}

static bool hold(SofaSource *source, size_t measurement, Error *error) {
    if (measurement >= source->first_held && measurement - source->first_held < source->held)
        return true;
    SofaArray *array = &source->responses;
    const char *letter = strchr(array->about.letters, 'M');
    const size_t first = measurement - measurement % source->most_held;
    const size_t count = min_size(source->most_held, source->measurements - first);
    find_strides(array, count);
    source->held = 0;
    if (!netcdf_file_read(source->file, "Data.IR",
                          letter ? (size_t)(letter - array->about.letters) : NETCDF_MAX_AXES, first,
                          count, array->values, array->count, error))
        return false;
    source->first_held = first;
    source->held = count;
    return true;
}

static const float *path_in(const SofaArray *array, size_t measurement, size_t receiver,
                            size_t emitter) {
    return array->values + measurement * array->strides[AXIS_MEASUREMENT] +
           receiver * array->strides[AXIS_RECEIVER] + emitter * array->strides[AXIS_EMITTER];
}

bool sofa_source_read(SofaSource *source, size_t measurement, const Filter *responses,
                      Error *error) {
    if (!hold(source, measurement, error))
        return false;
    const SofaArray *array = &source->responses;
    for (size_t i = 0; i < source->emitters * source->receivers; i++) {
        const float *values = path_in(array, measurement - source->first_held,
                                      i % source->receivers, i / source->receivers);
        for (size_t tap = 0; tap < source->taps; tap++) {
            const float sample = values[tap * array->strides[AXIS_TAP]];
            if (!(fabsf(sample) < NETCDF_UNWRITTEN))
                return error_set(error,
                                 "%s has a non-finite sample in measurement %zu, or is truncated",
                                 source->path, measurement + 1);
            responses[i].samples[tap] = sample;
        }
    }
    return true;
}

double sofa_source_delay_frames(const SofaSource *source, size_t measurement, size_t receiver,
                                size_t emitter) {
    return source->delays.values ? *path_in(&source->delays, measurement, receiver, emitter) : 0;
}

// A spherical position whose radius is 0 keeps its angles, at `bare_radius_m`.
static Vector vector_or(const SofaArray *array, size_t measurement, size_t receiver,
                        double bare_radius_m, Vector absent) {
    if (!array->values)
        return absent;
    const Vector stored = stored_vector(array, measurement, receiver);
    if (!is_spherical(array))
        return stored;
    return vector_scale(vector_from_angles(stored.x, stored.y),
                        stored.z != 0 ? stored.z : bare_radius_m);
}

static Vector unit_or(Vector v, Vector absent) {
    return vector_length(v) > 1e-9 ? vector_scale(v, 1 / vector_length(v)) : absent;
}

typedef struct {
    Vector front, left, up;
} Frame;

static Frame listener_frame(const SofaSource *source, size_t measurement) {
    const Vector x = {1, 0, 0}, y = {0, 1, 0}, z = {0, 0, 1};
    const Vector front = unit_or(vector_or(&source->view, measurement, 0, 1, x), x);
    const Vector up = vector_or(&source->up, measurement, 0, 1, z);
    // Files with a spherical view often leave the up vector at the Cartesian 0 0 1.
    const bool default_up = vector_length(vector_subtract(up, x)) < 1e-9;
    const Vector level_left = unit_or(vector_cross(z, front), y);
    const Vector left = default_up ? level_left : unit_or(vector_cross(up, front), level_left);
    return (Frame){front, left, vector_cross(front, left)};
}

Vector sofa_source_listener_m(const SofaSource *source, size_t measurement) {
    return vector_or(&source->listener, measurement, 0, 0, (Vector){0});
}

Attitude sofa_source_listener_attitude(const SofaSource *source, size_t measurement) {
    const Frame frame = listener_frame(source, measurement);
    return (Attitude){vector_azimuth_deg(frame.front), vector_elevation_deg(frame.front),
                      degrees_from_radians(atan2(frame.left.z, frame.up.z))};
}

Vector sofa_source_position_m(const SofaSource *source, size_t measurement) {
    const SofaArray *array = &source->source;
    const Vector listener = sofa_source_listener_m(source, measurement);
    Vector offset = vector_subtract(vector_or(array, measurement, 0, 0, (Vector){0}), listener);
    // Without a radius, the angles are those from the listener, unless the source is the origin
    // that the listener moves around.
    if (array->values && is_spherical(array)) {
        const Vector stored = stored_vector(array, measurement, 0);
        if (stored.z == 0 && (stored.x != 0 || stored.y != 0 || vector_length(listener) == 0))
            offset = vector_or(array, measurement, 0, source->usual_distance_m, offset);
    }
    const Frame frame = listener_frame(source, measurement);
    return (Vector){vector_dot(offset, frame.front), vector_dot(offset, frame.left),
                    vector_dot(offset, frame.up)};
}

Vector sofa_source_receiver_m(const SofaSource *source, size_t receiver) {
    return vector_or(&source->receiver, 0, receiver, 1, (Vector){0});
}
