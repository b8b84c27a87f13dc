// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/array/steered_keys.h"

#include "dsp/base/log.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "engine/offline/offline.h"
#include "engine/sections/array/array.h"
#include "engine/tools/plot/pattern_figure.h"

#include <stdio.h>

static const double FADE_S = 0.010;

Mixer *steered_mixer(Section *section, Error *error) {
    const Param *key = &section->params[STEERED_ARRAY];
    Section *array = section_named_by(section, key, &array_section, error);
    Mixer *mixer = array ? array_mixer(array, error) : NULL;
    if (!mixer && !error->names_key)
        param_write_blame(key, error);
    return mixer;
}

FilterSpan steered_settle_span(Section *section, const Radiation *radiation) {
    const FilterSpan span =
        filter_span((size_t)section->params[STEERED_TAPS].number,
                    section->params[STEERED_DELAY_MS].number / 1000, section->rate_hz);
    section->delay_frames = span.delay_frames;
    section->tail_frames = filter_span_taps(span, radiation);
    const double needed_s = 4 * radiation->sphere.radius_m / section->speed_of_sound_m_s;
    if ((double)span.delay_frames < needed_s * section->rate_hz)
        notice(
            "[%s %s] its filters are too short for a sphere this large, so its level and pattern "
            "will be off; give it a delay_ms of at least %.1f, and %.0f taps",
            section->type->name, section->name, ceil(1e4 * needed_s) / 10,
            2 * ceil(needed_s * section->rate_hz));
    return span;
}

void steered_report_aim(Section *section) {
    const Vector axis =
        quaternion_rotate(steered_frame(section->params, section_turn(section)), (Vector){1, 0, 0});
    param_report(&section->params[STEERED_AIM_AZIMUTH], vector_azimuth_deg(axis));
    param_report(&section->params[STEERED_AIM_ELEVATION], vector_elevation_deg(axis));
}

// One input to each driver, or NULL without memory.
static FilterMatrix *mix_responses(const Section *section, const Section *array,
                                   const FilterMatrix *responses, const double *input_gains) {
    FilterMatrix *mixed = filter_matrix_create(
        1, array->outputs.count, filter_matrix_longest_taps(responses), section->rate_hz);
    for (size_t input = 0; mixed && input < section->inputs.count; input++)
        for (size_t driver = 0; driver < mixed->outputs; driver++) {
            const Filter *path = filter_matrix_path(responses, section->inputs.index[input],
                                                    array->outputs.index[driver]);
            if (path->samples)
                lanes_add_scaled(mixed->paths[driver].samples, path->samples,
                                 (float)input_gains[input], path->taps);
        }
    return mixed;
}

static double gain_db_of(const Section *section) {
    return param_group_find(section->params->group, "gain_db")->number;
}

bool steered_plot(Section *section, const double *input_gains, const char *what,
                  double max_boost_db, const PlotRequest *request, Error *error) {
    Section *array =
        section_named_by(section, &section->params[STEERED_ARRAY], &array_section, error);
    const Mixer *mixer = array ? array_mixer(array, error) : NULL;
    FilterMatrix *responses = mixer ? rig_responses(section->rig, section->name, error) : NULL;
    if (!responses)
        return false;
    const bool silent = filter_matrix_longest_taps(responses) == 0;
    FilterMatrix *filters = mix_responses(section, array, responses, input_gains);
    filter_matrix_destroy(responses);

    const Radiation *radiation = mixer_radiation(mixer);
    const Param *params = section->params;
    char title[256];
    snprintf(title, sizeof title, "%.60s: %s at azimuth %g°, elevation %g°, from %zu drivers (%s)",
             section->name, what, params[STEERED_AZIMUTH].number, params[STEERED_ELEVATION].number,
             layout_live_count(radiation->layout, radiation->drivers),
             radiation->measured ? "measured responses" : "sphere model");
    bool done = false;
    if (silent)
        error_write(error, "%s is silent, so there is nothing to plot; unmute it and its array",
                    section->name);
    else if (!filters)
        error_no_memory(error);
    else
        done = pattern_figure_write(&(PatternSubject){title, radiation, filters->paths,
                                                      steered_frame(params, section_turn(section)),
                                                      gain_db_of(section) + gain_db_of(array),
                                                      max_boost_db},
                                    request, error);
    filter_matrix_destroy(filters);
    return done;
}

Quaternion steered_frame(const Param *params, Quaternion turn) {
    const Attitude own = {params[STEERED_AZIMUTH].number, params[STEERED_ELEVATION].number,
                          params[STEERED_ROLL].number};
    return quaternion_multiply(turn, quaternion_from_attitude(own));
}

Quaternion steered_live_frame(const Block *block) {
    const LiveValue *values = block->values;
    const Attitude own = {values[STEERED_AZIMUTH].number, values[STEERED_ELEVATION].number,
                          values[STEERED_ROLL].number};
    return quaternion_multiply(block->turn, quaternion_from_attitude(own));
}

size_t steered_fade_frames(const Section *section) {
    return (size_t)lround(FADE_S * section->rate_hz);
}

bool same_frame(Quaternion a, Quaternion b) {
    return a.w == b.w && a.x == b.x && a.y == b.y && a.z == b.z;
}
