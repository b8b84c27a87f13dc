// SPDX-License-Identifier: GPL-3.0-or-later
// What `check` and the console show of a [transaural] section.
#include "engine/sections/transaural/transaural.h"

#include "dsp/math/units.h"

#include <string.h>

#define TURN_DEG 5.0
enum { MAX_JUDGED_POSES = 24 };

static json_t *tenths(double value) {
    return json_real(round(10 * value) / 10);
}

static void put_db(json_t *description, const char *key, double level_db) {
    if (isfinite(level_db))
        json_object_set_new(description, key, tenths(level_db));
}

// To the worse side.
static double turned_db(const Prospects *prospects) {
    const Canceller *canceller = prospects->canceller;
    const bool follows = transaural_follows_head(canceller, &canceller->learnt);
    HeadPose left = follows ? canceller->following.pose : (HeadPose){0}, right = left;
    left.on[POSE_YAW] += TURN_DEG;
    right.on[POSE_YAW] -= TURN_DEG;
    return fmin(prospects_held_db(prospects, canceller->filters, left),
                prospects_held_db(prospects, canceller->filters, right));
}

static void describe_prospects(const Section *section, json_t *description) {
    const Canceller *canceller = section->state;
    const PoseSet *poses = transaural_poses(canceller, &canceller->learnt);
    Prospects prospects;
    prospects_open(&prospects, section);
    put_db(description, "separation_after_5_deg_turn_db", turned_db(&prospects));
    if (poses && canceller->follows) {
        put_db(description, "separation_between_poses_db",
               prospects_left_out_db(&prospects, poses->home));
    } else if (poses) {
        double worst_db = NAN;
        for (size_t i = 0; i < poses->count; i += 1 + poses->count / MAX_JUDGED_POSES)
            worst_db = fmin(
                worst_db, prospects_held_db(&prospects, canceller->filters, poses->known[i].pose));
        put_db(description, "separation_at_worst_pose_db", worst_db);
    }
    prospects_close(&prospects);
}

static size_t pose_count(const Canceller *canceller) {
    const Report *report = latest_value(canceller->reports);
    const PoseSet *measured = canceller->setup.poses;
    return report->learnt_pose_count ? report->learnt_pose_count : measured ? measured->count : 0;
}

void transaural_describe(const Section *section, json_t *description) {
    const Canceller *canceller = section->state;
    const Score *score = &canceller->first_score;
    json_object_set_new(description, "adapt", json_string(adapt_method_names[canceller->method]));
    json_object_set_new(description, "taps",
                        json_integer((json_int_t)canceller->tuning.recipe.spec.taps));
    if (pose_count(canceller)) {
        json_object_set_new(description, "poses", json_integer((json_int_t)pose_count(canceller)));
        json_object_set_new(description, "follow", json_string(canceller->follows ? "on" : "off"));
    }
    put_db(description, "separation_db", score_separation_db(score));
    put_db(description, "level_db", (score->level_db[LEFT_EAR] + score->level_db[RIGHT_EAR]) / 2);
    put_db(description, "spread_db", fmax(score->spread_db[LEFT_EAR], score->spread_db[RIGHT_EAR]));
    // Live, the filters belong to the helper thread, and the control thread has no time for this.
    if (!section->live)
        describe_prospects(section, description);
}

static json_t *view_loudspeakers(const FreeField *field) {
    json_t *places = json_array();
    for (size_t i = 0; i < (field->sphere ? 1 : field->count); i++) {
        const Vector place_m = field->loudspeakers[i].position_m;
        json_array_append_new(places, json_pack("[fff]", place_m.x, place_m.y, place_m.z));
    }
    return places;
}

static json_t *view_poses(const Canceller *canceller) {
    const Report *report = latest_value(canceller->reports);
    json_t *poses = json_array();
    for (size_t i = 0; i < pose_count(canceller); i++) {
        const double *on = report->learnt_pose_count ? report->learnt_poses[i].on
                                                     : canceller->setup.poses->known[i].pose.on;
        json_array_append_new(
            poses, json_pack("{sf sf sf}", "yaw", on[POSE_YAW], "x", on[POSE_X], "y", on[POSE_Y]));
    }
    return poses;
}

json_t *transaural_view(Section *section, const json_t *query, Error *error) {
    const Canceller *canceller = section->state;
    const char *show = json_string_value(json_object_get(query, "show"));
    if (!show || strcmp(show, "listener") != 0)
        return error_null(error, "'show' must be \"listener\"");
    const Score *score = &((const Report *)latest_value(canceller->reports))->score;
    json_t *frequencies = json_array(), *separations = json_array();
    for (size_t third = 0; third < SCORE_THIRDS && isfinite(score->third_separation_db[third]);
         third++) {
        json_array_append_new(frequencies, tenths(score_third_hz(third)));
        json_array_append_new(separations, tenths(score->third_separation_db[third]));
    }
    const HeadPose pose = listener_pose(section->params, section_turn(section));
    json_t *view = json_pack("{so s{sf sf sf sf} so so so}", "loudspeakers",
                             view_loudspeakers(&canceller->setup.field), "listener", "x",
                             pose.on[POSE_X], "y", pose.on[POSE_Y], "z", pose.on[POSE_Z], "yaw",
                             pose.on[POSE_YAW], "poses", view_poses(canceller), "frequencies_hz",
                             frequencies, "separation_db", separations);
    return view ? view : error_null(error, "out of memory");
}
