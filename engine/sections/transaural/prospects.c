// SPDX-License-Identifier: GPL-3.0-or-later
// What the filters of a [transaural] section would do at other poses, for `check` and `plot`.
#include "engine/sections/transaural/transaural.h"

#include <stdlib.h>
#include <string.h>

#define OFF_A_POSE_DEG 3.0
#define MIXING_CAUTION_DB 1.0 // a mixed plant lacks what is new between the poses

void prospects_open(Prospects *prospects, const Section *section) {
    const Canceller *canceller = section->state;
    *prospects = (Prospects){.canceller = canceller, .field = canceller->setup.field};
    Error error;
    if (prospects->field.count && !prospects->field.head)
        prospects->field.head = prospects->head = listening_setup_read_head(section, true, &error);
}

void prospects_close(Prospects *prospects) {
    head_destroy(prospects->head);
}

static Band band_of(const Canceller *canceller) {
    return transaural_spec(canceller, &canceller->learnt).band;
}

// Releases the plant, which may be NULL.
static double separation_on(const Canceller *canceller, FilterMatrix *plant,
                            const FilterMatrix *filters) {
    Score score;
    const bool scored =
        plant && filters &&
        canceller_score(plant, &canceller->own, filters, band_of(canceller), &score);
    filter_matrix_destroy(plant);
    return scored ? fmin(score.separation_db[LEFT_EAR], score.separation_db[RIGHT_EAR]) : NAN;
}

static double on_poses_db(const Canceller *canceller, const PoseSet *poses,
                          const FilterMatrix *filters, HeadPose pose) {
    double caution_db = MIXING_CAUTION_DB;
    for (size_t i = 0; i < poses->count; i++)
        caution_db = fmin(caution_db, MIXING_CAUTION_DB *
                                          head_pose_distance_deg(poses->known[i].pose, pose) /
                                          OFF_A_POSE_DEG);
    return separation_on(canceller, pose_set_plant(poses, pose, NULL), filters) - caution_db;
}

static double estimated_db(const Prospects *prospects, const FilterMatrix *filters, HeadPose from,
                           HeadPose pose) {
    const Canceller *canceller = prospects->canceller;
    FilterMatrix *before = free_field_plant_at(&prospects->field, from);
    FilterMatrix *after = free_field_plant_at(&prospects->field, pose);
    for (size_t axis = 0; axis < POSE_AXES; axis++)
        pose.on[axis] = pose_axis_difference(axis, pose.on[axis], from.on[axis]);
    double estimate_db;
    if (!before || !after ||
        !canceller_moved_separation_db(transaural_rest_plant(canceller, &canceller->learnt),
                                       filters, before, after, pose, band_of(canceller),
                                       &estimate_db))
        estimate_db = NAN;
    filter_matrix_destroy(before);
    filter_matrix_destroy(after);
    return estimate_db;
}

double prospects_held_db(const Prospects *prospects, const FilterMatrix *filters, HeadPose pose) {
    const Canceller *canceller = prospects->canceller;
    const PoseSet *poses = transaural_poses(canceller, &canceller->learnt);
    if (poses && pose_set_spans(poses, pose))
        return on_poses_db(canceller, poses, filters, pose);
    if (!prospects->field.head)
        return NAN;
    if (!canceller->setup.measured && canceller->learnt.method != ADAPT_FULL)
        return separation_on(canceller, free_field_plant_at(&prospects->field, pose), filters);
    return estimated_db(prospects, filters, poses ? poses->known[poses->home].pose : (HeadPose){0},
                        pose);
}

double prospects_left_out_db(const Prospects *prospects, size_t pose_index) {
    const Canceller *canceller = prospects->canceller;
    const PoseSet *poses = transaural_poses(canceller, &canceller->learnt);
    const KnownPose *left_out = &poses->known[pose_index];
    PoseSet others = *poses; // sharing their plants
    others.known = calloc(poses->count, sizeof *others.known);
    if (!others.known || poses->count < 3 || !canceller->quick) {
        free(others.known);
        return NAN;
    }
    memcpy(others.known, poses->known, poses->count * sizeof *others.known);
    others.known[pose_index] = poses->known[--others.count];
    others.home = 0;
    FilterMatrix *mixed = pose_set_plant(&others, left_out->pose, NULL), *filters = NULL;
    free(others.known);
    QuickAim aim = {.bypass_gain = {1, 1}, .share = 1};
    const CancellerSpec spec = transaural_spec(canceller, &canceller->learnt);
    Error error;
    if (mixed && own_paths_find(mixed, spec.band, &canceller->own, &aim.own, &error))
        filters = quick_design(canceller->quick, mixed, &aim, &spec, &error);
    const double result_db = separation_on(canceller, filter_matrix_copy(left_out->plant), filters);
    filter_matrix_destroy(mixed);
    filter_matrix_destroy(filters);
    return result_db;
}
