// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/head.h"

#include "dsp/math/arrival.h"
#include "dsp/math/gsl_errors.h"
#include "dsp/signal/onset.h"
#include "dsp/signal/resample.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MIXED = 4 }; // measurements in one response

typedef struct {
    Vector direction;
    size_t input;
    double arrival_frames[EARS];
} Measurement;

struct Head {
    FilterMatrix *responses;
    FilterMatrix *originals; // at their own rate, for the responses that are still empty; or NULL
    size_t taps, count;
    Measurement *measurements;
};

typedef struct {
    Measurement *measurement;
    double distance, weight;
} Neighbour;

static void find_arrivals(const Head *head, Measurement *measurement) {
    for (size_t ear = 0; ear < EARS; ear++) {
        const Filter *path = filter_matrix_path(head->responses, measurement->input, ear);
        measurement->arrival_frames[ear] = arrival_frames(path->samples, path->taps);
    }
}

static bool keep_middle_distance(Head *head, const Vector *positions_m) {
    const size_t count = head->responses->inputs;
    double *distances_m = calloc(count, sizeof *distances_m);
    if (!distances_m)
        return false;
    for (size_t m = 0; m < count; m++)
        distances_m[m] = vector_length(positions_m[m]);
    const double middle_m = gsl_stats_select(distances_m, 1, count, count / 2);
    free(distances_m);
    for (size_t m = 0; m < count; m++) {
        const double distance_m = vector_length(positions_m[m]);
        if (!(fabs(distance_m - middle_m) < 0.15 * middle_m))
            continue;
        Measurement *kept = &head->measurements[head->count++];
        *kept = (Measurement){vector_scale(positions_m[m], 1 / distance_m), m, {0}};
        find_arrivals(head, kept);
    }
    return true;
}

static bool fill(Head *head, const Vector *positions_m, Error *error) {
    const FilterMatrix *responses = head->responses;
    head->taps = filter_matrix_longest_taps(responses);
    if (responses->outputs != EARS)
        return error_set(error, "a head has two ears, but this set has %zu responses a direction",
                         responses->outputs);
    if (head->taps == 0)
        return error_set(error, "the head has no impulse responses");
    head->measurements = calloc(responses->inputs, sizeof *head->measurements);
    if (!head->measurements || !keep_middle_distance(head, positions_m))
        return error_no_memory(error);
    return head->count > 0 || error_set(error, "the head's responses have no directions");
}

Head *head_create(FilterMatrix *responses, const Vector *positions_m, Error *error) {
    Head *head = malloc(sizeof *head);
    if (!head) {
        filter_matrix_destroy(responses);
        return error_null(error, "out of memory");
    }
    *head = (Head){.responses = responses};
    if (fill(head, positions_m, error))
        return head;
    head_destroy(head);
    return NULL;
}

void head_destroy(Head *head) {
    if (!head)
        return;
    filter_matrix_destroy(head->responses);
    filter_matrix_destroy(head->originals);
    free(head->measurements);
    free(head);
}

bool head_resample_on_demand(Head *head, double rate_hz, Error *error) {
    if (rate_hz == head->responses->rate_hz)
        return true;
    FilterMatrix *empty = filter_matrix_create(head->responses->inputs, EARS, 0, rate_hz);
    if (!empty)
        return error_no_memory(error);
    const double own_hz = head->responses->rate_hz;
    head->taps = resample_filter_taps(head->taps, own_hz, rate_hz) -
                 onset_added_taps(fmin(own_hz / rate_hz, 1));
    head->originals = head->responses;
    head->responses = empty;
    return true;
}

static bool make_ready(const Head *head, Measurement *measurement) {
    Filter *paths = filter_matrix_path(head->responses, measurement->input, 0);
    if (!head->originals || paths[LEFT_EAR].samples || paths[RIGHT_EAR].samples)
        return true;
    const FilterMatrix original = {1, EARS, head->originals->rate_hz,
                                   filter_matrix_path(head->originals, measurement->input, 0)};
    FilterMatrix *resampled = resample_filters(&original, NULL, head->responses->rate_hz, NULL);
    if (!resampled)
        return false;
    memcpy(paths, resampled->paths, EARS * sizeof *paths);
    memset(resampled->paths, 0, EARS * sizeof *paths);
    filter_matrix_destroy(resampled);
    find_arrivals(head, measurement);
    return true;
}

size_t head_taps(const Head *head) {
    return head->taps;
}

// Nearest first. Returns how many there are.
static size_t find_neighbours(const Head *head, Vector direction, Neighbour nearest[MIXED + 1]) {
    size_t count = 0;
    for (size_t m = 0; m < head->count; m++) {
        Measurement *measurement = &head->measurements[m];
        const Vector other = measurement->direction;
        const double x = other.x - direction.x, y = other.y - direction.y,
                     z = other.z - direction.z;
        const double distance = sqrt(x * x + y * y + z * z);
        if (count > MIXED && distance >= nearest[MIXED].distance)
            continue;
        size_t at = count > MIXED ? MIXED : count++;
        for (; at > 0 && nearest[at - 1].distance > distance; at--)
            nearest[at] = nearest[at - 1];
        nearest[at] = (Neighbour){measurement, distance, 0};
    }
    return count;
}

// Inverse distance, falling to zero where the next measurement takes a neighbour's place.
static void weigh(Neighbour *nearest, size_t count, double horizon) {
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        nearest[n].weight = 1 / (nearest[n].distance + 1e-12) - 1 / (horizon + 1e-6);
        sum += nearest[n].weight;
    }
    for (size_t n = 0; n < count; n++)
        nearest[n].weight /= sum;
}

bool head_response(const Head *head, Vector direction, float *left, float *right) {
    const double length = vector_length(direction);
    direction = isnormal(length) ? vector_scale(direction, 1 / length) : (Vector){1, 0, 0};
    Neighbour nearest[MIXED + 1];
    const size_t found = find_neighbours(head, direction, nearest);
    const size_t count = found > MIXED ? MIXED : found;
    weigh(nearest, count, found > MIXED ? nearest[MIXED].distance : 2);
    for (size_t n = 0; n < count; n++)
        if (!make_ready(head, nearest[n].measurement))
            return false;

    float *const ears[EARS] = {left, right};
    for (size_t ear = 0; ear < EARS; ear++) {
        double arrival = 0;
        for (size_t n = 0; n < count; n++)
            arrival += nearest[n].weight * nearest[n].measurement->arrival_frames[ear];
        memset(ears[ear], 0, head->taps * sizeof *left);
        for (size_t n = 0; n < count; n++) {
            const Measurement *measurement = nearest[n].measurement;
            const Filter *path = filter_matrix_path(head->responses, measurement->input, ear);
            add_delayed(ears[ear], head->taps, path->samples, path->taps,
                        arrival - measurement->arrival_frames[ear], nearest[n].weight);
        }
    }
    return true;
}
