#include "dsp/transaural/lesson.h"

#include "dsp/core/resample.h"
#include "dsp/core/units.h"
#include "dsp/transaural/delay.h"
#include "dsp/transaural/thesis.h"

// The thesis aims at a gain of 1 into the microphones, however far their preamplifier is turned
// down. White noise gets no more than this through its filters.
#define MAX_THESIS_GAIN 2.0

const char *const adapt_method_names[] = {"off", "full", "crosscorrelation", NULL};

void lesson_release(Lesson *lesson) {
    filter_matrix_destroy(lesson->responses);
    *lesson = (Lesson){0};
}

static FilterMatrix *refit_inverses(const FilterMatrix *inverses, double delay_s,
                                    const Recipe *recipe) {
    const size_t taps = recipe->spec.taps;
    FilterMatrix *fitted = filter_matrix_create(EARS, EARS, taps, recipe->rate_hz);
    for (size_t path = 0; fitted && path < EARS * EARS; path++)
        add_delayed(fitted->paths[path].samples, taps, inverses->paths[path].samples,
                    inverses->paths[path].taps,
                    (double)recipe->spec.delay_frames - delay_s * recipe->rate_hz, 1);
    return fitted;
}

bool lesson_fit(const Lesson *lesson, const Recipe *recipe, Lesson *fitted, Error *error) {
    FilterMatrix *responses = resample_filters(lesson->responses, NULL, recipe->rate_hz);
    if (!responses)
        return error_no_memory(error);
    *fitted = (Lesson){lesson->method, responses, 0};
    if (lesson->method != ADAPT_CROSSCORRELATION)
        return true;
    fitted->responses = refit_inverses(responses, lesson->delay_s, recipe);
    fitted->delay_s = (double)recipe->spec.delay_frames / recipe->rate_hz;
    filter_matrix_destroy(responses);
    return fitted->responses || error_no_memory(error);
}

static void limit_mean_gain(const Filter *filter) {
    const double energy = response_energy((Response){filter->samples, filter->taps, 1});
    const float gain = (float)fmin(MAX_THESIS_GAIN / sqrt(energy + 1e-30), 1);
    for (size_t tap = 0; tap < filter->taps; tap++)
        filter->samples[tap] *= gain;
}

static FilterMatrix *thesis_filters(const FilterMatrix *inverses, const Recipe *recipe,
                                    Error *error) {
    FilterMatrix *filters = filter_matrix_create(EARS, EARS, recipe->spec.taps, recipe->rate_hz);
    if (!filters) {
        error_write(error, "out of memory");
        return NULL;
    }
    thesis_mix(inverses, recipe->weights, filters);
    for (size_t ear = 0; ear < EARS; ear++)
        limit_mean_gain(filter_matrix_path(filters, ear, ear));
    if (canceller_limit_boost(filters, recipe->spec.max_boost_db, error))
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}

FilterMatrix *lesson_filters(const Lesson *lesson, const Recipe *recipe, Error *error) {
    if (lesson->method == ADAPT_CROSSCORRELATION)
        return thesis_filters(lesson->responses, recipe, error);
    OwnPaths own;
    if (!own_paths_find(lesson->responses, recipe->spec.band, &recipe->own, &own, error))
        return NULL;
    return canceller_design(lesson->responses, &own, &recipe->spec, error);
}
