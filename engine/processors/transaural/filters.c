// Which filters a [transaural] section plays.
#include "engine/processors/transaural/pair.h"

#define TRACKING_FADE_S 0.01
#define LEARNING_FADE_S 0.1

bool pair_follows_head(const Pair *pair) {
    return !pair->layout.measured && pair->method == ADAPT_OFF && !pair->lesson.responses;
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

static FilterMatrix *design(const Pair *pair, const Lesson *lesson, const FilterMatrix *plant,
                            Error *error) {
    const Recipe *recipe = &pair->tuning.recipe;
    if (lesson->responses)
        return lesson_filters(lesson, recipe, error);
    if (pair->method == ADAPT_CROSSCORRELATION)
        return plain_stereo(recipe, error);
    // The band may have moved, and the levels with it.
    OwnPaths own;
    if (!own_paths_find(pair->layout.plant, recipe->spec.band, &recipe->own, &own, error))
        return NULL;
    return canceller_design(plant, &own, &recipe->spec, error);
}

static bool play(Section *section, const FilterMatrix *filters, Error *error) {
    Pair *pair = section->state;
    if (pair->adapter && !adapter_set_filters(pair->adapter, filters))
        return error_no_memory(error);
    if (pair->convolver)
        return section_replace_filters(section, pair->convolver, filters, error);
    const ConvolverNeeds needs = {.replaceable_taps = pair->tuning.recipe.spec.taps,
                                  .fade_s = pair->method == ADAPT_OFF ? TRACKING_FADE_S
                                                                      : LEARNING_FADE_S};
    pair->convolver = section_add_convolver(section, filters, needs, error);
    return pair->convolver != NULL;
}

static bool score(const Pair *pair, const FilterMatrix *plant, const FilterMatrix *filters,
                  Score *result, Error *error) {
    const Recipe *recipe = &pair->tuning.recipe;
    OwnPaths own;
    return own_paths_find(plant, recipe->spec.band, &recipe->own, &own, error) &&
           (canceller_score(plant, &own, filters, recipe->spec.band, result) ||
            error_no_memory(error));
}

static bool install(Section *section, const Lesson *lesson, Error *error) {
    Pair *pair = section->state;
    const bool turns = !pair->layout.measured && pair->method == ADAPT_OFF && !lesson->responses;
    FilterMatrix *turned = turns ? free_field_plant(&pair->layout.field, pair->turn) : NULL;
    if (turns && !turned)
        return error_no_memory(error);
    const FilterMatrix *plant = turned                         ? turned
                                : lesson->method == ADAPT_FULL ? lesson->responses
                                                               : pair->layout.plant;
    const bool first = !pair->convolver;
    FilterMatrix *filters = design(pair, lesson, plant, error);
    Score result;
    const bool played =
        filters && score(pair, plant, filters, &result, error) && play(section, filters, error);
    filter_matrix_destroy(turned);
    filter_matrix_destroy(played ? pair->filters : filters);
    if (!played)
        return false;
    pair->filters = filters;
    pair->separation_db = score_separation_db(&result);
    if (first)
        pair->first_score = result;
    return true;
}

bool pair_adopt(Section *section, Lesson *lesson, Error *error) {
    Pair *pair = section->state;
    if (!install(section, lesson, error)) {
        lesson_release(lesson);
        return false;
    }
    pthread_mutex_lock(&pair->lesson_lock);
    lesson_release(&pair->lesson);
    pair->lesson = *lesson;
    pthread_mutex_unlock(&pair->lesson_lock);
    if (pair->adapter)
        adapter_restart(pair->adapter, lesson->responses ? lesson : NULL);
    pair_publish(pair);
    return true;
}

bool pair_redesign(Section *section, Error *error) {
    Pair *pair = section->state;
    const bool designed = install(section, &pair->lesson, error);
    pair_publish(pair);
    return designed;
}

void pair_publish(Pair *pair) {
    AdapterReport *report = latest_draft(pair->reports);
    *report =
        pair->adapter
            ? adapter_report(pair->adapter)
            : (AdapterReport){.status = STATUS_FIXED, .separation_db = NAN, .loop_delay_s = NAN};
    if (isnan(report->separation_db))
        report->separation_db = pair->separation_db;
    latest_publish(pair->reports);
}
