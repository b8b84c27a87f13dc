// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/pose_memory.h"

#include "dsp/math/arrival.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

#define LEAST_STEP_DEG 3.0      // a new pose replaces those nearer than this,
#define LEAST_EDGE_STEP_DEG 1.0 // or than this, where that would narrow the range
#define CORRELATED_DEG 12.0     // over which plants are alike
#define FIRST_ERROR 0.01        // of plants that were measured or stored
#define DRIFT 1e-4              // of the room, by each time that something is learnt
#define MIN_SHARE 0.02
#define MIN_GAIN_CHANGE_DB 1.0
#define MIN_GAIN_LIKENESS 0.9

static FilterMatrix *delayed_copy(const FilterMatrix *plant, long delay_frames) {
    const long taps = (long)filter_matrix_longest_taps(plant) + delay_frames;
    FilterMatrix *copy =
        filter_matrix_create(plant->inputs, EARS, taps > 1 ? (size_t)taps : 1, plant->rate_hz);
    for (size_t path = 0; copy && path < plant->inputs * EARS; path++)
        add_delayed(copy->paths[path].samples, copy->paths[path].taps, plant->paths[path].samples,
                    plant->paths[path].taps, (double)delay_frames, 1);
    return copy;
}

static double distance_to_nearest_deg(const PoseSet *set, HeadPose pose) {
    double nearest_deg = INFINITY;
    for (size_t i = 0; i < set->count; i++)
        nearest_deg = fmin(nearest_deg, head_pose_distance_deg(set->known[i].pose, pose));
    return nearest_deg;
}

// The pose nearest to rest that adds something; or NULL.
static const KnownPose *next_to_keep(const PoseSet *poses, const PoseSet *kept) {
    const double step_deg = poses->count > MAX_LEARNT_POSES ? LEAST_STEP_DEG : 0;
    const KnownPose *next = NULL;
    double next_deg = INFINITY;
    for (const KnownPose *known = poses->known; known < poses->known + poses->count; known++) {
        const double distance_deg = head_pose_distance_deg(known->pose, (HeadPose){0});
        if (distance_deg < next_deg && distance_to_nearest_deg(kept, known->pose) > step_deg) {
            next = known;
            next_deg = distance_deg;
        }
    }
    return next;
}

static bool settle(Learnt *learnt) {
    FilterMatrix *home = pose_set_prepare(learnt->poses, true)
                             ? filter_matrix_copy(pose_set_home_plant(learnt->poses))
                             : NULL;
    if (!home)
        return false;
    filter_matrix_destroy(learnt->responses);
    learnt->responses = home;
    return true;
}

bool learnt_from_poses(const PoseSet *poses, long delay_frames, Learnt *learnt) {
    *learnt = (Learnt){.method = ADAPT_FULL, .poses = pose_set_create()};
    bool made = learnt->poses != NULL;
    for (const KnownPose *next; made && learnt->poses->count < MAX_LEARNT_POSES &&
                                (next = next_to_keep(poses, learnt->poses));)
        made = pose_set_add(learnt->poses, next->pose,
                            delayed_copy(next->plant, delay_frames - next->late_frames));
    if (made && settle(learnt))
        return true;
    learnt_release(learnt);
    return false;
}

bool learnt_from_plant(const FilterMatrix *plant, long delay_frames, Learnt *learnt) {
    FilterMatrix same = *plant;
    return learnt_from_poses(&(PoseSet){.count = 1, .known = &(KnownPose){.plant = &same}},
                             delay_frames, learnt);
}

void pose_memory_start(PoseMemory *memory) {
    *memory = (PoseMemory){0};
    for (size_t i = 0; i <= MAX_LEARNT_POSES; i++)
        memory->covariance[i][i] = FIRST_ERROR;
}

static double likeness(HeadPose a, HeadPose b) {
    const double widths = head_pose_distance_deg(a, b) / CORRELATED_DEG;
    return exp(-widths * widths / 2);
}

// A mix for the last pose errs as its parts do, and by what they cannot know of it.
static void extend_covariance(PoseMemory *memory, const PoseSet *set, const PoseMix *mix) {
    const size_t last = set->count - 1;
    const HeadPose pose = set->known[last].pose;
    double variance = 1;
    for (size_t other = 0; other < last; other++) {
        double sum = 0;
        for (size_t i = 0; i < mix->count; i++)
            sum += mix->weights[i] * memory->covariance[mix->poses[i]][other];
        memory->covariance[last][other] = memory->covariance[other][last] = sum;
    }
    for (size_t i = 0; i < mix->count; i++) {
        const HeadPose part = set->known[mix->poses[i]].pose;
        variance +=
            mix->weights[i] * (memory->covariance[last][mix->poses[i]] - 2 * likeness(part, pose));
        for (size_t j = 0; j < mix->count; j++)
            variance +=
                mix->weights[i] * mix->weights[j] * likeness(part, set->known[mix->poses[j]].pose);
    }
    memory->covariance[last][last] = variance;
    for (size_t i = 0; i <= last; i++)
        for (size_t j = 0; j <= last; j++)
            memory->covariance[i][j] += DRIFT * likeness(set->known[i].pose, set->known[j].pose);
}

static void scale_ear(FilterMatrix *plant, size_t ear, double gain) {
    for (size_t speaker = 0; speaker < plant->inputs; speaker++) {
        const Filter *path = filter_matrix_path(plant, speaker, ear);
        for (size_t tap = 0; tap < path->taps; tap++)
            path->samples[tap] *= (float)gain;
    }
}

// A turned knob changes every pose alike. Returns 1 unless that is what has happened.
static double knob_gain(const FilterMatrix *before, const FilterMatrix *after, size_t ear) {
    double product = 0, before_energy = 1e-30, after_energy = 1e-30;
    for (size_t speaker = 0; speaker < before->inputs; speaker++) {
        const Response a = response_of_path(before, speaker, ear);
        const Response b = response_of_path(after, speaker, ear);
        for (size_t tap = 0; tap < min_size(a.frames, b.frames); tap++)
            product += (double)a.samples[tap] * b.samples[tap];
        before_energy += response_energy(a);
        after_energy += response_energy(b);
    }
    const double gain = product / before_energy;
    const double explained = product * product / (before_energy * after_energy);
    // The change of gain must dwarf all other change.
    return gain > 0 && fabs(db_from_gain(gain)) > MIN_GAIN_CHANGE_DB &&
                   explained > MIN_GAIN_LIKENESS &&
                   (1 - 1 / gain) * (1 - 1 / gain) > 4 * (1 - explained)
               ? gain
               : 1;
}

static bool add_scaled(FilterMatrix *sum, const FilterMatrix *plant, double factor) {
    for (size_t path = 0; path < plant->inputs * EARS; path++) {
        const Filter *part = &plant->paths[path];
        float *samples = filter_matrix_extend(sum, path / EARS, path % EARS, part->taps);
        if (!samples)
            return false;
        lanes_add_scaled(samples, part->samples, (float)factor, part->taps);
    }
    return true;
}

// The last pose was expected to have another plant than it has; the others follow.
static bool correct_others(PoseMemory *memory, PoseSet *set, FilterMatrix *expected,
                           double error_db) {
    const size_t last = set->count - 1;
    for (size_t ear = 0; ear < EARS; ear++) {
        const double gain = knob_gain(expected, set->known[last].plant, ear);
        for (size_t i = 0; gain != 1 && i <= last; i++)
            scale_ear(i < last ? set->known[i].plant : expected, ear, gain);
    }
    FilterMatrix *excess = expected;
    bool corrected = add_scaled(excess, set->known[last].plant, -1);
    const double variance = memory->covariance[last][last];
    const double removed = variance - fmin(pow(10, error_db / 10), 0.8 * variance);
    double shares[MAX_LEARNT_POSES + 1];
    for (size_t i = 0; i <= last; i++)
        shares[i] = memory->covariance[i][last] / variance;
    for (size_t i = 0; i <= last; i++) {
        for (size_t j = 0; j <= last; j++)
            memory->covariance[i][j] -= removed * shares[i] * shares[j];
        if (corrected && i < last && fabs(shares[i]) > MIN_SHARE)
            corrected = add_scaled(set->known[i].plant, excess, -clamp(shares[i], -1, 1.2));
    }
    return corrected;
}

static void forget(PoseMemory *memory, PoseSet *set, size_t index) {
    for (size_t i = 0; i + 1 < set->count; i++)
        for (size_t j = 0; j + 1 < set->count; j++)
            memory->covariance[i][j] = memory->covariance[i + (i >= index)][j + (j >= index)];
    pose_set_remove(set, index);
}

static bool is_outermost(const PoseSet *set, size_t index) {
    const double yaw_deg = set->known[index].pose.on[POSE_YAW];
    size_t to_the_left = 0, to_the_right = 0;
    for (size_t i = 0; i < set->count; i++) {
        to_the_left += set->known[i].pose.on[POSE_YAW] > yaw_deg;
        to_the_right += set->known[i].pose.on[POSE_YAW] < yaw_deg;
    }
    return to_the_left == 0 || to_the_right == 0;
}

// The last pose now holds what its neighbours knew.
static void thin_out(PoseMemory *memory, PoseSet *set) {
    const HeadPose pose = set->known[set->count - 1].pose;
    for (size_t i = set->count - 1; i-- > 0;)
        if (head_pose_distance_deg(set->known[i].pose, pose) <
            (is_outermost(set, i) ? LEAST_EDGE_STEP_DEG : LEAST_STEP_DEG))
            forget(memory, set, i);
    if (set->count <= MAX_LEARNT_POSES)
        return;
    forget(memory, set, 0); // the one that was visited longest ago
}

static bool begin(PoseMemory *memory, Learnt *learnt, HeadPose pose, const FilterMatrix *plant,
                  double error_db) {
    if (!learnt_from_plant(plant, 0, learnt))
        return false;
    learnt->poses->known[0].pose = pose;
    memory->covariance[0][0] = pow(10, error_db / 10);
    return settle(learnt);
}

bool pose_memory_learn(PoseMemory *memory, Learnt *learnt, HeadPose pose, const FilterMatrix *plant,
                       double error_db) {
    PoseSet *set = learnt->poses;
    if (!set)
        return begin(memory, learnt, pose, plant, error_db);
    const PoseMix mix = pose_set_weigh(set, pose);
    FilterMatrix *expected = pose_set_plant(set, pose, NULL);
    bool learnt_it = expected && pose_set_add(set, pose, filter_matrix_copy(plant));
    if (learnt_it) {
        extend_covariance(memory, set, &mix);
        learnt_it = correct_others(memory, set, expected, error_db);
        thin_out(memory, set);
        learnt_it = settle(learnt) && learnt_it;
    }
    filter_matrix_destroy(expected);
    return learnt_it;
}
