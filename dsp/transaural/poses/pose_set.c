// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/poses/pose_set.h"

#include "dsp/math/arrival.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"
#include "dsp/signal/resample.h"

#include <gsl/gsl_sort_double.h>
#include <stdlib.h>
#include <string.h>

#define SMOOTHNESS_SPACINGS 1.7 // the width of the covariance
#define ROUGHNESS 3e-3          // the share of a plant that says little about its neighbours
#define EXTRAPOLATED_SPACINGS 0.5
#define UNSTEADY_SPACINGS 4 // by which an axis counts less where it holds no step
#define NEGLIGIBLE_WEIGHT 1e-4
enum { MIXED_ALONG_A_LINE = 6 };

// Steps below these are a listener's unsteadiness, and no grid.
static const HeadPose LEAST_SPACING = {{1, 15, 15, 0.02, 0.015, 0.02}};
// Cancelling fades out from one to three of these beyond the known range,
static const HeadPose TOLERATED_EXCESS = {{3, 15, 10, 0.03, 0.02, 0.03}};
// and from one to two of these away from the nearest pose.
static const HeadPose TOLERATED_GAP = {{12, 45, 45, 0.12, 0.12, 0.12}};

PoseSet *pose_set_create(void) {
    return calloc(1, sizeof(PoseSet));
}

void pose_set_remove(PoseSet *set, size_t index) {
    filter_matrix_destroy(set->known[index].plant);
    free(set->known[index].arrivals_frames);
    memmove(&set->known[index], &set->known[index + 1],
            (--set->count - index) * sizeof *set->known);
}

void pose_set_destroy(PoseSet *set) {
    if (!set)
        return;
    while (set->count > 0)
        pose_set_remove(set, set->count - 1);
    free(set->known);
    free(set);
}

bool known_pose_set_plant(KnownPose *known, FilterMatrix *plant) {
    double *arrivals_frames = plant ? calloc(plant->inputs * EARS, sizeof(double)) : NULL;
    filter_matrix_destroy(arrivals_frames ? known->plant : plant);
    if (!arrivals_frames)
        return false;
    free(known->arrivals_frames);
    known->plant = plant;
    known->arrivals_frames = arrivals_frames;
    return true;
}

bool pose_set_add(PoseSet *set, HeadPose pose, FilterMatrix *plant) {
    KnownPose *known = realloc(set->known, (set->count + 1) * sizeof *known);
    if (!known) {
        filter_matrix_destroy(plant);
        return false;
    }
    set->known = known;
    known[set->count] = (KnownPose){.pose = pose};
    const bool added = known_pose_set_plant(&known[set->count], plant);
    set->count += added;
    return added;
}

PoseSet *pose_set_resample(const PoseSet *set, double rate_hz) {
    PoseSet *copy = pose_set_create();
    bool made = copy != NULL, one_clock = true;
    for (const KnownPose *known = set->known; made && known < set->known + set->count; known++) {
        made = pose_set_add(copy, known->pose, resample_filters(known->plant, NULL, rate_hz, NULL));
        one_clock &= known->late_frames == 0;
    }
    if (made && pose_set_prepare(copy, one_clock))
        return copy;
    pose_set_destroy(copy);
    return NULL;
}

// `values` has room for one for each pose. An angle's range is all but its widest gap.
static void survey_axis(PoseSet *set, size_t axis, double *values) {
    const size_t count = set->count;
    for (size_t i = 0; i < count; i++)
        values[i] = pose_axis_difference(axis, set->known[i].pose.on[axis], 0);
    gsl_sort(values, 1, count);
    double first = values[0], span = values[count - 1] - first, squares = 0;
    double left_out = axis < POSE_X ? 360 - span : INFINITY;
    for (size_t i = 1; i < count; i++) {
        double gap = values[i] - values[i - 1];
        if (gap > left_out) {
            const double wider = gap;
            gap = left_out;
            left_out = wider;
            first = values[i];
            span = 360 - wider;
        }
        squares += gap * gap;
    }
    // Weighting each gap by its own width passes over those within a cluster.
    const double spacing = span > 0 ? squares / span : 0;
    set->spacing.on[axis] = span < LEAST_SPACING.on[axis]
                                ? UNSTEADY_SPACINGS * LEAST_SPACING.on[axis]
                                : fmax(spacing, LEAST_SPACING.on[axis]);
    set->middle.on[axis] = first + span / 2;
    set->reach.on[axis] = count > 3 && left_out < 1.5 * spacing ? 180 : span / 2;
}

bool pose_set_prepare(PoseSet *set, bool one_clock) {
    set->home = 0; // so that a failure leaves none that has gone
    double *values = calloc(set->count + 1, sizeof *values);
    if (!values)
        return false;
    for (size_t axis = 0; axis < POSE_AXES; axis++)
        survey_axis(set, axis, values);
    set->taps = 0;
    for (size_t i = 0; i < set->count; i++) {
        values[i] = head_pose_distance_deg(set->known[i].pose, (HeadPose){0});
        set->home = values[i] < values[set->home] ? i : set->home;
        set->taps = max_size(set->taps, filter_matrix_longest_taps(set->known[i].plant));
    }
    free(values);
    return align_poses(set->known, set->count, set->home, one_clock);
}

static bool varies(const PoseSet *set, size_t axis) {
    return 2 * set->reach.on[axis] >= LEAST_SPACING.on[axis];
}

// The nearest pose within the known range, widened by so many spacings.
static HeadPose held_within(const PoseSet *set, HeadPose pose, double margin_spacings) {
    for (size_t axis = 0; axis < POSE_AXES; axis++) {
        const double middle = set->middle.on[axis];
        const double margin = fmin(margin_spacings * set->spacing.on[axis],
                                   varies(set, axis) ? 2 * TOLERATED_EXCESS.on[axis] : 0);
        const double reach = set->reach.on[axis] + margin;
        pose.on[axis] =
            middle + clamp(pose_axis_difference(axis, pose.on[axis], middle), -reach, reach);
    }
    return pose;
}

double pose_set_coverage(const PoseSet *set, HeadPose pose) {
    const HeadPose edge = held_within(set, pose, 0);
    double gap = INFINITY;
    for (size_t i = 0; i < set->count; i++)
        gap = fmin(gap, head_pose_distance(edge, set->known[i].pose, &TOLERATED_GAP));
    const double excess = head_pose_distance(pose, edge, &TOLERATED_EXCESS);
    return raised_cosine((3 - excess) / 2) * raised_cosine(2 - gap);
}

bool pose_set_spans(const PoseSet *set, HeadPose pose) {
    return head_pose_distance_deg(pose, held_within(set, pose, 0)) < 1 &&
           pose_set_coverage(set, pose) == 1;
}

static PoseMix nearest_poses(const PoseSet *set, HeadPose pose) {
    size_t dimensions = 0;
    for (size_t axis = 0; axis < POSE_AXES; axis++)
        dimensions += varies(set, axis);
    const size_t wanted = dimensions > 1 ? MAX_MIXED_POSES : MIXED_ALONG_A_LINE;
    PoseMix mix = {0};
    double distances[MAX_MIXED_POSES];
    for (size_t i = 0; i < set->count; i++) {
        const double distance = head_pose_distance(pose, set->known[i].pose, &set->spacing);
        if (mix.count == wanted && distance >= distances[wanted - 1])
            continue;
        size_t at = mix.count == wanted ? wanted - 1 : mix.count++;
        for (; at > 0 && distances[at - 1] > distance; at--) {
            distances[at] = distances[at - 1];
            mix.poses[at] = mix.poses[at - 1];
        }
        distances[at] = distance;
        mix.poses[at] = i;
    }
    return mix;
}

// What all poses share, what changes smoothly, and a rough part, which keeps the weights small and
// still gives each known pose exactly its own plant.
static double covariance(const PoseSet *set, HeadPose a, HeadPose b) {
    const double distance = head_pose_distance(a, b, &set->spacing);
    const double widths = distance / SMOOTHNESS_SPACINGS;
    return 1 + exp(-widths * widths / 2) + ROUGHNESS * exp(-distance);
}

PoseMix pose_set_weigh(const PoseSet *set, HeadPose pose) {
    pose = held_within(set, pose, EXTRAPOLATED_SPACINGS);
    PoseMix mix = nearest_poses(set, pose);
    const size_t count = mix.count;
    double complex matrix[MAX_MIXED_POSES * MAX_MIXED_POSES], weights[MAX_MIXED_POSES];
    for (size_t row = 0; row < count; row++) {
        const HeadPose known = set->known[mix.poses[row]].pose;
        weights[row] = covariance(set, known, pose);
        for (size_t column = 0; column < count; column++)
            matrix[row * count + column] =
                covariance(set, known, set->known[mix.poses[column]].pose);
        matrix[row * count + row] += 1e-8; // averages the takes of one pose
    }
    hermitian_factor(matrix, count);
    hermitian_solve(matrix, count, weights);
    double sum = 0;
    mix.count = 0;
    for (size_t i = 0; i < count; i++) {
        if (fabs(creal(weights[i])) < NEGLIGIBLE_WEIGHT)
            continue;
        mix.poses[mix.count] = mix.poses[i];
        sum += mix.weights[mix.count++] = creal(weights[i]);
    }
    for (size_t i = 0; i < mix.count; i++)
        mix.weights[i] /= sum;
    return mix;
}

static double arrival_on_clock(const KnownPose *known, size_t path) {
    return known->arrivals_frames[path] - (double)known->late_frames;
}

// Returns the arrival of the mixed direct sound.
static double mix_path(const PoseSet *set, const PoseMix *mix, size_t path, Filter *mixed) {
    double arrival = 0;
    for (size_t i = 0; i < mix->count; i++)
        arrival += mix->weights[i] * arrival_on_clock(&set->known[mix->poses[i]], path);
    for (size_t i = 0; i < mix->count; i++) {
        const KnownPose *known = &set->known[mix->poses[i]];
        const Filter *whole = &known->plant->paths[path];
        const double weight = mix->weights[i];
        DirectSound direct;
        direct_sound_cut(whole, known->arrivals_frames[path], known->plant->rate_hz, &direct);
        const double start = (double)(direct.first_frame - known->late_frames);
        add_delayed(mixed->samples, mixed->taps, whole->samples, whole->taps,
                    -(double)known->late_frames, weight);
        add_delayed(mixed->samples, mixed->taps, direct.samples, direct.taps, start, -weight);
        add_delayed(mixed->samples, mixed->taps, direct.samples, direct.taps,
                    start + arrival - arrival_on_clock(known, path), weight);
    }
    return arrival;
}

FilterMatrix *pose_set_plant(const PoseSet *set, HeadPose pose, double *later_frames) {
    const KnownPose *home = &set->known[set->home];
    const size_t paths = home->plant->inputs * EARS;
    FilterMatrix *plant =
        filter_matrix_create(home->plant->inputs, EARS, set->taps, home->plant->rate_hz);
    const PoseMix mix = pose_set_weigh(set, pose);
    double later = 0;
    for (size_t path = 0; plant && path < paths; path++)
        later += mix_path(set, &mix, path, &plant->paths[path]) - arrival_on_clock(home, path);
    if (later_frames)
        *later_frames = later / (double)paths;
    return plant;
}
