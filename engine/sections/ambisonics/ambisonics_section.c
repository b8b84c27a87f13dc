// SPDX-License-Identifier: GPL-3.0-or-later
// [ambisonics]: an AmbiX stream as the radiation pattern of a spherical array, turned live.
#include "dsp/acoustics/harmonics.h"
#include "dsp/beam/gain_fade.h"
#include "dsp/math/units.h"
#include "engine/core/rig.h"
#include "engine/sections/ambisonics/ambisonics.h"
#include "engine/sections/array/steered_keys.h"

#include <stdlib.h>

enum { INPUTS = STEERED_PARAM_COUNT, ORDER, NORMALISATION, PATTERN, MAX_BOOST_DB, PARAM_COUNT };
enum { SN3D, N3D };
enum { MAX_STREAM_ORDER = 31 }; // the highest whose channels a rig can have

static const char *const normalisations[] = {[SN3D] = "sn3d", [N3D] = "n3d", NULL};
static const char *const patterns[] = {[PATTERN_MAX_RE] = "max-re",
                                       [PATTERN_HYPERCARDIOID] = "hypercardioid",
                                       [PATTERN_CARDIOID] = "cardioid",
                                       NULL};

static const ParamSpec params[PARAM_COUNT] = {
    STEERED_PARAMS,
    [INPUTS] = {"inputs", PARAM_CHANNELS, .takes_sections = true,
                .help =
                    "The stream's 4, 9, 16 or more channels in ACN order; by default from 1 on"},
    [ORDER] = {"order", PARAM_INTEGER, .minimum = 0, MAX_STREAM_ORDER, "0",
               .help = "The stream's order; 0 takes it from 'inputs', and without them is 3. "
                       "It plays up to the order that the array can, and at most 3"},
    [NORMALISATION] = {"normalisation", PARAM_CHOICE, PARAM_LIVE, .initial = "sn3d", normalisations,
                       .help = "How the stream's orders are scaled"},
    [PATTERN] = {"pattern", PARAM_CHOICE, .initial = "hypercardioid", patterns,
                 .help = "What a panned source becomes; hypercardioid leaves the orders' weights "
                         "as they come"},
    [MAX_BOOST_DB] = MAX_BOOST_PARAM(PARAM_FIXED),
};

typedef struct {
    const Bank *bank;
    HarmonicRotator rotator;
    GainFade *fade;
    Quaternion frame; // with `normalisation`, what the fade was last given
    int normalisation;
} Ambisonics;

static double gain_to_n3d(const Ambisonics *stream, size_t harmonic) {
    return stream->normalisation == SN3D ? sqrt((double)(2 * harmonic_order(harmonic) + 1)) : 1;
}

static void find_gains(const Ambisonics *stream, double *gains) {
    const size_t order = stream->bank->design.order, count = harmonic_count(order);
    harmonic_rotation(&stream->rotator, stream->frame, order, gains);
    for (size_t i = 0; i < count * count; i++)
        gains[i] *= gain_to_n3d(stream, i % count);
}

static bool choose_inputs(Section *section, Error *error) {
    const Param *inputs = &section->params[INPUTS];
    const size_t order = (size_t)section->params[ORDER].number;
    section->inputs =
        section_inputs(section, inputs, harmonic_count(order ? order : MAX_ROTATED_ORDER));
    const size_t count = section->inputs.count;
    if (order > 0 && count != harmonic_count(order))
        return param_error(inputs, error, "it lists %zu channels, and order %zu has %zu", count,
                           order, harmonic_count(order));
    if (count != harmonic_count(harmonic_order(count) - 1))
        return param_error(inputs, error,
                           "it lists %zu channels; give 4, 9 or 16, for order 1, 2 or 3, or the "
                           "25, 36 and so on of a higher one",
                           count);
    return true;
}

static bool create(Section *section, Error *error) {
    Ambisonics *stream = section->state = calloc(1, sizeof *stream);
    if (!stream)
        return error_no_memory(error);
    Mixer *mixer = choose_inputs(section, error) ? steered_mixer(section, error) : NULL;
    if (!mixer)
        return false;
    const Radiation *radiation = mixer_radiation(mixer);
    const BeamDesign design = {
        .pattern = (BeamPattern)section->params[PATTERN].number,
        .order = min_size(min_size(harmonic_order(section->inputs.count) - 1, MAX_ROTATED_ORDER),
                          layout_sound_order(radiation->layout, radiation->drivers)),
        .max_boost_db = section->params[MAX_BOOST_DB].number,
    };
    const FilterSpan span = steered_settle_span(section, radiation);
    if (!(stream->bank = mixer_join(mixer, span, &design, error)))
        return false;
    const size_t count = harmonic_count(design.order);
    stream->fade =
        gain_fade_create(count, count, section->period_frames, steered_fade_frames(section));
    if (!stream->fade)
        return error_no_memory(error);

    harmonic_rotator_init(&stream->rotator);
    stream->frame = steered_frame(section->params, section_turn(section));
    stream->normalisation = (int)section->params[NORMALISATION].number;
    double gains[MAX_ROTATED_HARMONICS * MAX_ROTATED_HARMONICS];
    find_gains(stream, gains);
    gain_fade_set(stream->fade, gains);
    steered_report_aim(section);
    return true;
}

static void destroy(Section *section) {
    Ambisonics *stream = section->state;
    gain_fade_destroy(stream->fade);
    free(stream);
}

static void process(Section *section, const Block *block) {
    Ambisonics *stream = section->state;
    const Quaternion frame = steered_live_frame(block);
    const int normalisation = (int)block->values[NORMALISATION].number;
    if ((!same_frame(frame, stream->frame) || normalisation != stream->normalisation) &&
        gain_fade_can_start(stream->fade, block->start_frame)) {
        stream->frame = frame;
        stream->normalisation = normalisation;
        double gains[MAX_ROTATED_HARMONICS * MAX_ROTATED_HARMONICS];
        find_gains(stream, gains);
        gain_fade_start(stream->fade, gains);
    }
    gain_fade_mix(stream->fade, block->inputs, block->gain, stream->bank->feed);
}

static void describe(const Section *section, json_t *description) {
    const Ambisonics *stream = section->state;
    json_object_update_new(description,
                           json_pack("{ss sI sI}", "array", section->params[STEERED_ARRAY].text,
                                     "order", (json_int_t)harmonic_order(section->inputs.count) - 1,
                                     "order_played", (json_int_t)stream->bank->design.order));
}

double ambisonics_gain_to_n3d(const Section *section, size_t harmonic) {
    return gain_to_n3d(section->state, harmonic);
}

const SectionType ambisonics_section = {
    .name = "ambisonics",
    .help = "Radiates an AmbiX stream from a spherical array",
    .params = params,
    .param_count = PARAM_COUNT,
    .steerable = true,
    .create = create,
    .destroy = destroy,
    .poll = steered_report_aim,
    .describe = describe,
    .process = process,
};
