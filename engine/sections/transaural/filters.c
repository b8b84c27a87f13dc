// SPDX-License-Identifier: GPL-3.0-or-later
// Which filters a [transaural] section plays.
#include "engine/core/tracking.h"
#include "engine/sections/transaural/transaural.h"

#define TRACKING_FADE_S 0.01
#define LEARNING_FADE_S 0.1
#define TRACKED_LEARNING_FADE_S 0.02
// Loudspeakers times taps up to which a head that has turned and is still gets the thorough design.
#define THOROUGH_TURN_SIZE 8192

// The thesis starts from plain stereo.
static FilterMatrix *plain_stereo(const Recipe *recipe, Error *error) {
    FilterMatrix *filters = filter_matrix_create(EARS, EARS, recipe->spec.taps, recipe->rate_hz);
    for (size_t ear = 0; filters && ear < EARS; ear++)
        filter_matrix_path(filters, ear, ear)->samples[recipe->spec.delay_frames] = 1;
    if (!filters)
        error_write(error, "out of memory");
    return filters;
}

bool transaural_designs_quickly(const Canceller *canceller, const Learnt *learnt) {
    const Recipe *recipe = &canceller->tuning.recipe;
    const HeadPose pose = canceller->following.pose;
    if (!transaural_follows_head(canceller, learnt))
        return false;
    return canceller->following.in_motion || transaural_poses(canceller, learnt) ||
           vector_length(head_pose_place_m(pose)) > 0 ||
           (head_pose_distance_deg(pose, (HeadPose){0}) > 0 &&
            recipe->loudspeakers * recipe->spec.taps > THOROUGH_TURN_SIZE);
}

static FilterMatrix *design_for_plant(Canceller *canceller, const Learnt *learnt,
                                      const OwnPaths *own, Error *error) {
    const Recipe *recipe = &canceller->tuning.recipe;
    const CancellerSpec spec = transaural_spec(canceller, learnt);
    const bool quickly = transaural_designs_quickly(canceller, learnt);
    canceller->following.designed_quickly = quickly;
    if (quickly && !canceller->quick)
        canceller->quick = quick_designer_create(recipe->loudspeakers, spec.taps, recipe->rate_hz);
    QuickAim aim = {.own = *own};
    FilterMatrix *plant = transaural_present_plant(canceller, learnt, &aim), *filters = NULL;
    if (!plant || (quickly && !canceller->quick))
        error_no_memory(error);
    else if (quickly)
        filters = quick_design(canceller->quick, plant, &aim, &spec, error);
    else
        filters = canceller_design(plant, own, &spec, error);
    filter_matrix_destroy(plant);
    return filters;
}

static FilterMatrix *design(Canceller *canceller, const Learnt *learnt, const OwnPaths *own,
                            Error *error) {
    const Recipe *recipe = &canceller->tuning.recipe;
    if (transaural_follows_head(canceller, learnt))
        return design_for_plant(canceller, learnt, own, error);
    if (learnt->responses)
        return learnt_filters(learnt, recipe, error);
    if (canceller->method == ADAPT_CROSSCORRELATION)
        return plain_stereo(recipe, error);
    return canceller->setup.poses
               ? canceller_design_for_poses(canceller->setup.poses, own, &recipe->spec, error)
               : design_for_plant(canceller, learnt, own, error);
}

static double fade_s(const Section *section) {
    const Canceller *canceller = section->state;
    if (canceller->method == ADAPT_OFF)
        return TRACKING_FADE_S;
    const bool moves = section_is_tracked(section) || section->params[KEY_FOLLOW].written;
    return canceller->follows && moves ? TRACKED_LEARNING_FADE_S : LEARNING_FADE_S;
}

static bool fade_in(Section *section, const FilterMatrix *filters, Error *error) {
    Canceller *canceller = section->state;
    if (canceller->adapter && !adapter_set_filters(canceller->adapter, filters))
        return error_no_memory(error);
    if (canceller->convolver)
        return section_replace_filters(section, canceller->convolver, filters, error);
    const ConvolverNeeds needs = {.replaceable_taps = canceller->tuning.recipe.spec.taps,
                                  .fade_s = fade_s(section)};
    canceller->convolver = section_add_convolver(section, filters, needs, error);
    return canceller->convolver != NULL;
}

// Takes the filters, which are NULL after a failure.
static bool play(Section *section, FilterMatrix *filters, Error *error) {
    Canceller *canceller = section->state;
    const bool played = filters && fade_in(section, filters, error);
    filter_matrix_destroy(played ? canceller->filters : filters);
    if (played) {
        canceller->filters = filters;
        canceller->score_is_stale = true;
    }
    return played;
}

// The band may have moved, and the levels with it.
static bool install(Section *section, const Learnt *learnt, Error *error) {
    Canceller *canceller = section->state;
    OwnPaths own;
    canceller->following.designed_pose = canceller->following.pose;
    if (!own_paths_find(transaural_rest_plant(canceller, learnt),
                        transaural_spec(canceller, learnt).band, &canceller->tuning.recipe.own,
                        &own, error) ||
        !play(section, design(canceller, learnt, &own, error), error))
        return false;
    canceller->own = own;
    return true;
}

bool transaural_adopt(Section *section, Learnt *learnt, Error *error) {
    Canceller *canceller = section->state;
    if (!rests_prepare(canceller, learnt, error) || !install(section, learnt, error)) {
        learnt_release(learnt);
        return false;
    }
    pthread_mutex_lock(&canceller->learnt_lock);
    learnt_release(&canceller->learnt);
    canceller->learnt = *learnt;
    pthread_mutex_unlock(&canceller->learnt_lock);
    if (canceller->adapter) {
        adapter_restart(canceller->adapter, learnt->responses ? learnt : NULL);
        rests_restart(canceller);
    }
    transaural_rescore(canceller);
    return true;
}

bool transaural_redesign(Section *section, Error *error) {
    Canceller *canceller = section->state;
    const bool designed = install(section, &canceller->learnt, error);
    transaural_rescore(canceller);
    return designed;
}

bool transaural_follow(Section *section, Error *error) {
    Canceller *canceller = section->state;
    canceller->following.designed_pose = canceller->following.pose;
    return play(section, design(canceller, &canceller->learnt, &canceller->own, error), error);
}

bool transaural_play_learnt(Section *section, const FilterMatrix *filters, Error *error) {
    FilterMatrix *copy = filter_matrix_copy(filters);
    return copy ? play(section, copy, error) : error_no_memory(error);
}

// Without memory the last score stands, and the next call tries again.
void transaural_rescore(Canceller *canceller) {
    const Band band = transaural_spec(canceller, &canceller->learnt).band;
    QuickAim aim = {.own = canceller->own};
    FilterMatrix *plant = transaural_present_plant(canceller, &canceller->learnt, &aim);
    OwnPaths own;
    Score score;
    Error error;
    if (plant && own_paths_find(plant, band, &canceller->own, &own, &error) &&
        canceller_score(plant, &own, canceller->filters, band, &score)) {
        canceller->score = score;
        canceller->score_is_stale = false;
    }
    filter_matrix_destroy(plant);
    transaural_publish(canceller);
}

void transaural_publish(Canceller *canceller) {
    Report *report = latest_draft(canceller->reports);
    const PoseSet *poses = canceller->learnt.poses;
    report->adaptation =
        canceller->adapter
            ? adapter_report(canceller->adapter)
            : (AdapterReport){.status = STATUS_FIXED, .separation_db = NAN, .loop_delay_s = NAN};
    if (isnan(report->adaptation.separation_db))
        report->adaptation.separation_db = score_separation_db(&canceller->score);
    report->score = canceller->score;
    report->learnt_pose_count = poses ? poses->count : 0;
    for (size_t i = 0; i < report->learnt_pose_count; i++)
        report->learnt_poses[i] = poses->known[i].pose;
    latest_publish(canceller->reports);
}
