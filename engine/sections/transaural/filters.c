// SPDX-License-Identifier: GPL-3.0-or-later
// Which filters a [transaural] section plays.
#include "engine/sections/transaural/transaural.h"

#define TRACKING_FADE_S 0.01
#define LEARNING_FADE_S 0.1

bool transaural_follows_head(const Canceller *canceller) {
    return !canceller->setup.measured && canceller->method == ADAPT_OFF &&
           !canceller->learnt.responses;
}

// The thesis starts from plain stereo.
static FilterMatrix *plain_stereo(const Recipe *recipe, Error *error) {
    FilterMatrix *filters = filter_matrix_create(EARS, EARS, recipe->spec.taps, recipe->rate_hz);
    for (size_t ear = 0; filters && ear < EARS; ear++)
        filter_matrix_path(filters, ear, ear)->samples[recipe->spec.delay_frames] = 1;
    if (!filters)
        error_write(error, "out of memory");
    return filters;
}

static FilterMatrix *design(const Canceller *canceller, const Learnt *learnt,
                            const FilterMatrix *plant, Error *error) {
    const Recipe *recipe = &canceller->tuning.recipe;
    if (learnt->responses)
        return learnt_filters(learnt, recipe, error);
    if (canceller->method == ADAPT_CROSSCORRELATION)
        return plain_stereo(recipe, error);
    // The band may have moved, and the levels with it.
    OwnPaths own;
    if (!own_paths_find(canceller->setup.plant, recipe->spec.band, &recipe->own, &own, error))
        return NULL;
    return canceller_design(plant, &own, &recipe->spec, error);
}

static bool play(Section *section, const FilterMatrix *filters, Error *error) {
    Canceller *canceller = section->state;
    if (canceller->adapter && !adapter_set_filters(canceller->adapter, filters))
        return error_no_memory(error);
    if (canceller->convolver)
        return section_replace_filters(section, canceller->convolver, filters, error);
    const ConvolverNeeds needs = {.replaceable_taps = canceller->tuning.recipe.spec.taps,
                                  .fade_s = canceller->method == ADAPT_OFF ? TRACKING_FADE_S
                                                                           : LEARNING_FADE_S};
    canceller->convolver = section_add_convolver(section, filters, needs, error);
    return canceller->convolver != NULL;
}

static bool score(const Canceller *canceller, const FilterMatrix *plant,
                  const FilterMatrix *filters, Score *result, Error *error) {
    const Recipe *recipe = &canceller->tuning.recipe;
    OwnPaths own;
    return own_paths_find(plant, recipe->spec.band, &recipe->own, &own, error) &&
           (canceller_score(plant, &own, filters, recipe->spec.band, result) ||
            error_no_memory(error));
}

static bool install(Section *section, const Learnt *learnt, Error *error) {
    Canceller *canceller = section->state;
    const bool turns =
        !canceller->setup.measured && canceller->method == ADAPT_OFF && !learnt->responses;
    FilterMatrix *turned =
        turns ? free_field_plant(&canceller->setup.field, canceller->turn) : NULL;
    if (turns && !turned)
        return error_no_memory(error);
    const FilterMatrix *plant = turned                         ? turned
                                : learnt->method == ADAPT_FULL ? learnt->responses
                                                               : canceller->setup.plant;
    const bool first = !canceller->convolver;
    FilterMatrix *filters = design(canceller, learnt, plant, error);
    Score result;
    const bool played = filters && score(canceller, plant, filters, &result, error) &&
                        play(section, filters, error);
    filter_matrix_destroy(turned);
    filter_matrix_destroy(played ? canceller->filters : filters);
    if (!played)
        return false;
    canceller->filters = filters;
    canceller->separation_db = score_separation_db(&result);
    if (first)
        canceller->first_score = result;
    return true;
}

bool transaural_adopt(Section *section, Learnt *learnt, Error *error) {
    Canceller *canceller = section->state;
    if (!install(section, learnt, error)) {
        learnt_release(learnt);
        return false;
    }
    pthread_mutex_lock(&canceller->learnt_lock);
    learnt_release(&canceller->learnt);
    canceller->learnt = *learnt;
    pthread_mutex_unlock(&canceller->learnt_lock);
    if (canceller->adapter)
        adapter_restart(canceller->adapter, learnt->responses ? learnt : NULL);
    transaural_publish(canceller);
    return true;
}

bool transaural_redesign(Section *section, Error *error) {
    Canceller *canceller = section->state;
    const bool designed = install(section, &canceller->learnt, error);
    transaural_publish(canceller);
    return designed;
}

void transaural_publish(Canceller *canceller) {
    AdapterReport *report = latest_draft(canceller->reports);
    *report =
        canceller->adapter
            ? adapter_report(canceller->adapter)
            : (AdapterReport){.status = STATUS_FIXED, .separation_db = NAN, .loop_delay_s = NAN};
    if (isnan(report->separation_db))
        report->separation_db = canceller->separation_db;
    latest_publish(canceller->reports);
}
