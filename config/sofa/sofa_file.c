// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/sofa_file.h"

#include "config/audio/filter_limits.h"
#include "config/sofa/sofa_source.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"

#include <stdlib.h>

#define ENOUGH_LATERAL 256
#define FAR_FROM_ASKED_DEG 5

// Which measurements to read, and whether their emitters become inputs or outputs.
typedef struct {
    const size_t *measurements; // [count]; NULL for all
    size_t count;
    bool emitters_are_inputs;
} Selection;

// Negative delays, which some files use between the ears, move everything later. False where no
// delay is left.
static bool make_causal(double *delays_frames, size_t count) {
    double least = 0;
    for (size_t i = 0; i < count; i++)
        least = fmin(least, delays_frames[i]);
    bool delayed = false;
    for (size_t i = 0; i < count; i++) {
        delays_frames[i] -= floor(least);
        delayed |= delays_frames[i] > 0;
    }
    return delayed;
}

// Either arrangement has the paths in the same order: by measurement, emitter, then receiver.
static bool fill(SofaSource *source, Selection selection, FilterMatrix *filters,
                 double *delays_frames, Error *error) {
    const size_t receivers = source->receivers, each = source->emitters * receivers;
    for (size_t pick = 0; pick < selection.count; pick++) {
        const size_t measurement = selection.measurements ? selection.measurements[pick] : pick;
        if (!sofa_source_read(source, measurement, &filters->paths[pick * each], error))
            return false;
        for (size_t i = 0; i < each; i++)
            delays_frames[pick * each + i] =
                sofa_source_delay_frames(source, measurement, i % receivers, i / receivers);
    }
    return true;
}

static FilterMatrix *read_responses(SofaSource *source, Selection selection, double rate_hz,
                                    Error *error) {
    const size_t inputs = selection.count * (selection.emitters_are_inputs ? source->emitters : 1);
    const size_t outputs =
        source->receivers * (selection.emitters_are_inputs ? 1 : source->emitters);
    const size_t count = inputs * outputs;
    FilterMatrix *filters =
        filter_allocate(inputs, outputs, source->taps, source->rate_hz, source->path, error);
    if (!filters)
        return NULL;
    double *delays_frames = calloc(count + 1, sizeof *delays_frames);
    if (delays_frames ? fill(source, selection, filters, delays_frames, error)
                      : error_no_memory(error)) {
        const bool delayed = make_causal(delays_frames, count);
        filters =
            filter_resample(filters, delayed ? delays_frames : NULL, rate_hz, source->path, error);
    } else {
        filter_matrix_destroy(filters);
        filters = NULL;
    }
    free(delays_frames);
    return filters;
}

// A head is louder on the side of the source, which shows a file whose azimuths run clockwise.
static void notice_if_mirrored(SofaSource *source, const char *path) {
    if (source->receivers != 2 || source->emitters != 1)
        return;
    FilterMatrix *ears = filter_matrix_create(1, 2, source->taps, source->rate_hz);
    size_t lateral = 0, mirrored = 0;
    Error ignored;
    for (size_t measurement = 0;
         ears && measurement < source->measurements && lateral < ENOUGH_LATERAL; measurement++) {
        const Vector position = sofa_source_position_m(source, measurement);
        if (fabs(position.y) <= 0.5 * vector_length(position) ||
            !sofa_source_read(source, measurement, ears->paths, &ignored))
            continue;
        double energy[2] = {0};
        for (size_t ear = 0; ear < 2; ear++)
            for (size_t tap = 0; tap < source->taps; tap++)
                energy[ear] +=
                    (double)ears->paths[ear].samples[tap] * ears->paths[ear].samples[tap];
        lateral++;
        mirrored += energy[position.y > 0] > 2 * energy[position.y < 0];
    }
    filter_matrix_destroy(ears);
    if (lateral >= 2 && 4 * mirrored > 3 * lateral)
        notice("%s is louder in the right ear for sources on the left: its azimuths seem to run "
               "clockwise, against the SOFA convention, or its ears are exchanged",
               path);
}

static SofaSet *make_set(SofaSource *source, double rate_hz, Error *error) {
    SofaSet *set = malloc(sizeof *set);
    if (set)
        *set = (SofaSet){.receivers = source->receivers,
                         .emitters = source->emitters,
                         .source_positions_m = calloc(source->measurements, sizeof(Vector)),
                         .receiver_positions_m = calloc(source->receivers, sizeof(Vector)),
                         .listener_positions_m = calloc(source->measurements, sizeof(Vector)),
                         .listener_attitudes = calloc(source->measurements, sizeof(Attitude))};
    if (!set || !set->source_positions_m || !set->receiver_positions_m ||
        !set->listener_positions_m || !set->listener_attitudes)
        error_no_memory(error);
    else
        set->responses =
            read_responses(source, (Selection){.count = source->measurements}, rate_hz, error);
    if (!set || !set->responses) {
        sofa_set_destroy(set);
        return NULL;
    }
    for (size_t i = 0; i < source->measurements; i++) {
        set->source_positions_m[i] = sofa_source_position_m(source, i);
        set->listener_positions_m[i] = sofa_source_listener_m(source, i);
        set->listener_attitudes[i] = sofa_source_listener_attitude(source, i);
    }
    for (size_t i = 0; i < source->receivers; i++)
        set->receiver_positions_m[i] = sofa_source_receiver_m(source, i);
    return set;
}

SofaSet *sofa_file_read(const char *path, double rate_hz, Error *error) {
    path = path ? path : DEFAULT_HEAD_PATH;
    SofaSource source;
    if (!sofa_source_open(&source, path, error))
        return NULL;
    notice_if_mirrored(&source, path);
    SofaSet *set = make_set(&source, rate_hz, error);
    sofa_source_close(&source);
    return set;
}

void sofa_set_destroy(SofaSet *set) {
    if (!set)
        return;
    filter_matrix_destroy(set->responses);
    free(set->source_positions_m);
    free(set->receiver_positions_m);
    free(set->listener_positions_m);
    free(set->listener_attitudes);
    free(set);
}

static size_t nearest_measurement(const SofaSource *source, const double *direction_deg,
                                  const char *path) {
    const Vector wanted = vector_from_angles(direction_deg[0], direction_deg[1]);
    size_t nearest = 0;
    double best_cosine = -1;
    for (size_t i = 0; i < source->measurements; i++) {
        const Vector position = sofa_source_position_m(source, i);
        const double cosine = vector_dot(position, wanted) / fmax(vector_length(position), 1e-9);
        if (cosine > best_cosine + 1e-12) {
            best_cosine = cosine;
            nearest = i;
        }
    }
    const Vector found = sofa_source_position_m(source, nearest);
    if (best_cosine < cos(radians_from_degrees(FAR_FROM_ASKED_DEG)))
        notice("%s has nothing near azimuth %g, elevation %g; the nearest is %.1f, %.1f", path,
               direction_deg[0], direction_deg[1], vector_azimuth_deg(found),
               vector_elevation_deg(found));
    return nearest;
}

static bool pick(SofaSource *source, const FilterRequest *request, size_t *measurements,
                 const char *path, Error *error) {
    if (request->directions_deg)
        notice_if_mirrored(source, path);
    for (size_t i = 0; i < request->pick_count; i++) {
        if (request->directions_deg) {
            measurements[i] = nearest_measurement(source, &request->directions_deg[2 * i], path);
            continue;
        }
        const double number = request->measurements[i];
        if (number != floor(number) || number < 1 || number > (double)source->measurements)
            return error_set(error, "%s has measurements 1 to %zu, and no %g", path,
                             source->measurements, number);
        measurements[i] = (size_t)number - 1;
    }
    return true;
}

FilterMatrix *sofa_file_read_filters(const char *path, const FilterRequest *request, Error *error) {
    SofaSource source;
    if (!sofa_source_open(&source, path, error))
        return NULL;
    size_t picks[MAX_CHANNELS];
    const Selection selection = {request->pick_count ? picks : NULL,
                                 request->pick_count ? request->pick_count : source.measurements,
                                 .emitters_are_inputs = true};
    const size_t inputs = selection.count * source.emitters;
    FilterMatrix *filters = NULL;
    if (!request->pick_count && inputs != request->inputs && source.measurements > 1 &&
        (request->inputs || inputs > MAX_CHANNELS))
        error_write(error,
                    "%s has %zu measurements, each of which would be an input; pick some with "
                    "directions or measurements in [matrix]",
                    path, source.measurements);
    else if (filter_check_channels(inputs, source.receivers, path, error) &&
             pick(&source, request, picks, path, error))
        filters = read_responses(&source, selection, request->rate_hz, error);
    sofa_source_close(&source);
    return filters;
}
