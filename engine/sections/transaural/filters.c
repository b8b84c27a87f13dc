// SPDX-License-Identifier: GPL-3.0-or-later
// Which filters a [transaural] section plays.
#include "engine/sections/transaural/transaural.h"

#define TRACKING_FADE_S 0.01
#define LEARNING_FADE_S 0.1

bool transaural_follows_head(const Transaural *transaural) {
    return !transaural->plant_source.measured && transaural->method == ADAPT_OFF &&
           !transaural->learnt.responses;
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

static FilterMatrix *design(const Transaural *transaural, const Learnt *learnt,
                            const FilterMatrix *plant, Error *error) {
    const Recipe *recipe = &transaural->tuning.recipe;
    if (learnt->responses)
        return learnt_filters(learnt, recipe, error);
    if (transaural->method == ADAPT_CROSSCORRELATION)
        return plain_stereo(recipe, error);
    // The band may have moved, and the levels with it.
    OwnPaths own;
    if (!own_paths_find(transaural->plant_source.plant, recipe->spec.band, &recipe->own, &own,
                        error))
        return NULL;
    return canceller_design(plant, &own, &recipe->spec, error);
}

static bool play(Section *section, const FilterMatrix *filters, Error *error) {
    Transaural *transaural = section->state;
    if (transaural->adapter && !adapter_set_filters(transaural->adapter, filters))
        return error_no_memory(error);
    if (transaural->convolver)
        return section_replace_filters(section, transaural->convolver, filters, error);
    const ConvolverNeeds needs = {.replaceable_taps = transaural->tuning.recipe.spec.taps,
                                  .fade_s = transaural->method == ADAPT_OFF ? TRACKING_FADE_S
                                                                            : LEARNING_FADE_S};
    transaural->convolver = section_add_convolver(section, filters, needs, error);
    return transaural->convolver != NULL;
}

static bool score(const Transaural *transaural, const FilterMatrix *plant,
                  const FilterMatrix *filters, Score *result, Error *error) {
    const Recipe *recipe = &transaural->tuning.recipe;
    OwnPaths own;
    return own_paths_find(plant, recipe->spec.band, &recipe->own, &own, error) &&
           (canceller_score(plant, &own, filters, recipe->spec.band, result) ||
            error_no_memory(error));
}

static bool install(Section *section, const Learnt *learnt, Error *error) {
    Transaural *transaural = section->state;
    const bool turns =
        !transaural->plant_source.measured && transaural->method == ADAPT_OFF && !learnt->responses;
    FilterMatrix *turned =
        turns ? free_field_plant(&transaural->plant_source.field, transaural->turn) : NULL;
    if (turns && !turned)
        return error_no_memory(error);
    const FilterMatrix *plant = turned                         ? turned
                                : learnt->method == ADAPT_FULL ? learnt->responses
                                                               : transaural->plant_source.plant;
    const bool first = !transaural->convolver;
    FilterMatrix *filters = design(transaural, learnt, plant, error);
    Score result;
    const bool played = filters && score(transaural, plant, filters, &result, error) &&
                        play(section, filters, error);
    filter_matrix_destroy(turned);
    filter_matrix_destroy(played ? transaural->filters : filters);
    if (!played)
        return false;
    transaural->filters = filters;
    transaural->separation_db = score_separation_db(&result);
    if (first)
        transaural->first_score = result;
    return true;
}

bool transaural_adopt(Section *section, Learnt *learnt, Error *error) {
    Transaural *transaural = section->state;
    if (!install(section, learnt, error)) {
        learnt_release(learnt);
        return false;
    }
    pthread_mutex_lock(&transaural->learnt_lock);
    learnt_release(&transaural->learnt);
    transaural->learnt = *learnt;
    pthread_mutex_unlock(&transaural->learnt_lock);
    if (transaural->adapter)
        adapter_restart(transaural->adapter, learnt->responses ? learnt : NULL);
    transaural_publish(transaural);
    return true;
}

bool transaural_redesign(Section *section, Error *error) {
    Transaural *transaural = section->state;
    const bool designed = install(section, &transaural->learnt, error);
    transaural_publish(transaural);
    return designed;
}

void transaural_publish(Transaural *transaural) {
    AdapterReport *report = latest_draft(transaural->reports);
    *report =
        transaural->adapter
            ? adapter_report(transaural->adapter)
            : (AdapterReport){.status = STATUS_FIXED, .separation_db = NAN, .loop_delay_s = NAN};
    if (isnan(report->separation_db))
        report->separation_db = transaural->separation_db;
    latest_publish(transaural->reports);
}
