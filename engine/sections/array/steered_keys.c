// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/array/steered_keys.h"

#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "engine/core/rig.h"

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
