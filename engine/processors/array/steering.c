#include "engine/processors/array/steering.h"

#include "engine/processors/array.h"

#include <math.h>

static const double FADE_S = 0.010;

Mixer *steered_mixer(Section *section, Error *error) {
    const Param *key = &section->params[STEERED_ARRAY];
    Section *array = section_named_by(section, key, &array_section, error);
    Mixer *mixer = array ? array_mixer(array, error) : NULL;
    if (!mixer && !error->names_key)
        param_write_blame(key, error);
    return mixer;
}

FilterSpan steered_span(const Section *section) {
    return filter_span((size_t)section->params[STEERED_TAPS].number,
                       section->params[STEERED_DELAY_MS].number / 1000, section->rate_hz);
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
