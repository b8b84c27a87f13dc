// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/head.h"

#include "dsp/math/arrival.h"
#include "dsp/math/gsl_errors.h"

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
    size_t taps, count;
    Measurement *measurements;
};

typedef struct {
    const Measurement *measurement;
    double distance, weight;
} Neighbour;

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
        for (size_t ear = 0; ear < EARS; ear++) {
            const Filter *path = filter_matrix_path(head->responses, m, ear);
            kept->arrival_frames[ear] = arrival_frames(path->samples, path->taps);
        }
    }
    return true;
}

static bool fill(Head *head, const FilterMatrix *responses, const Vector *positions_m,
                 Error *error) {
    head->taps = filter_matrix_longest_taps(responses);
    if (responses->outputs != EARS)
        return error_set(error, "a head has two ears, but this set has %zu responses a direction",
                         responses->outputs);
    if (head->taps == 0)
        return error_set(error, "the head has no impulse responses");
    head->responses = filter_matrix_copy(responses);
    head->measurements = calloc(responses->inputs, sizeof *head->measurements);
    if (!head->responses || !head->measurements || !keep_middle_distance(head, positions_m))
        return error_no_memory(error);
    return head->count > 0 || error_set(error, "the head's responses have no directions");
}

Head *head_create(const FilterMatrix *responses, const Vector *positions_m, Error *error) {
    Head *head = calloc(1, sizeof *head);
    if (head ? fill(head, responses, positions_m, error) : error_no_memory(error))
        return head;
    head_destroy(head);
    return NULL;
}

void head_destroy(Head *head) {
    if (!head)
        return;
    filter_matrix_destroy(head->responses);
    free(head->measurements);
    free(head);
}

size_t head_taps(const Head *head) {
    return head->taps;
}

// Nearest first. Returns how many there are.
static size_t find_neighbours(const Head *head, Vector direction, Neighbour nearest[MIXED + 1]) {
    size_t count = 0;
    for (size_t m = 0; m < head->count; m++) {
        const Measurement *measurement = &head->measurements[m];
        const double distance = vector_length(vector_subtract(measurement->direction, direction));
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

void head_response(const Head *head, Vector direction, float *left, float *right) {
    const double length = vector_length(direction);
    direction = isnormal(length) ? vector_scale(direction, 1 / length) : (Vector){1, 0, 0};
    Neighbour nearest[MIXED + 1];
    const size_t found = find_neighbours(head, direction, nearest);
    const size_t count = found > MIXED ? MIXED : found;
    weigh(nearest, count, found > MIXED ? nearest[MIXED].distance : 2);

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
}
