// SPDX-License-Identifier: GPL-3.0-or-later
// [binaural]: a mono or stereo source, as two ears hear it.
#include "config/sofa/head_file.h"
#include "engine/core/rig.h"
#include "engine/sections/binaural/binaural.h"

#include <math.h>
#include <stdlib.h>

static const double FADE_S = 0.02;
// Inside this distance the level rises no further, so a source may be dragged through the head.
static const double NEAREST_M = 0.25;

enum {
    INPUT,
    OUTPUTS,
    HEAD,
    AZIMUTH,
    ELEVATION,
    ROLL,
    DISTANCE,
    WIDTH,
    AIM_AZIMUTH,
    AIM_ELEVATION,
    PARAM_COUNT
};

static const ParamSpec params[PARAM_COUNT] = {
    [INPUT] = {"input", PARAM_CHANNELS, .initial = "1", .takes_sections = true,
               .help = "The input it reads, or the left and right of a stereo source"},
    [OUTPUTS] = {"outputs", PARAM_CHANNELS, .help = "The left and right ear; by default 1 and 2"},
    [HEAD] = {"head", PARAM_PATHS, .help = "The listener's SOFA file; by default the KEMAR head"},
    [AZIMUTH] = {"azimuth", PARAM_ANGLE, PARAM_LIVE, "deg",
                 .help = "Moves the source round to the listener's left"},
    [ELEVATION] = {"elevation", PARAM_NUMBER, PARAM_LIVE, "deg", -90, 90, .help = "Raises it"},
    [ROLL] = {"roll", PARAM_ANGLE, PARAM_LIVE, "deg", .help = "Tilts a stereo source to the right"},
    [DISTANCE] = {"distance", PARAM_NUMBER, PARAM_LIVE, "m", 0, 1000, "1",
                  .help = "Sets the level: the head's own at 1 m, and 6 dB less at twice as far. "
                          "It rises no further inside 0.25 m"},
    [WIDTH] = {"width", PARAM_NUMBER, PARAM_LIVE, "deg", 0, 360, "60",
               .help = "The angle between the channels of a stereo source"},
    [AIM_AZIMUTH] = {"aim_azimuth", PARAM_ANGLE, PARAM_READING, "deg",
                     .help = "Where it is, after a tracker's turn"},
    [AIM_ELEVATION] = {"aim_elevation", PARAM_NUMBER, PARAM_READING, "deg", -90, 90,
                       .help = "Where it is, after a tracker's turn"},
};

typedef struct {
    size_t channels;
    Head *head;
    Convolver *convolver;
} Binaural;

// Of a point `aside_deg` to the left of the source's middle.
static Vector direction_of(const Snapshot *snapshot, double aside_deg) {
    const Param *keys = snapshot->params;
    const Attitude own = {keys[AZIMUTH].number, keys[ELEVATION].number, keys[ROLL].number};
    return quaternion_rotate(quaternion_multiply(snapshot->turn, quaternion_from_attitude(own)),
                             vector_from_angles(aside_deg, 0));
}

static FilterMatrix *make_filters(const Section *section, const Snapshot *snapshot) {
    const Binaural *binaural = section->state;
    const size_t taps = head_taps(binaural->head);
    const double aside_deg = binaural->channels == 2 ? snapshot->params[WIDTH].number / 2 : 0;
    const float gain = (float)(1 / fmax(snapshot->params[DISTANCE].number, NEAREST_M));
    FilterMatrix *filters = filter_matrix_create(binaural->channels, EARS, taps, section->rate_hz);
    for (size_t channel = 0; filters && channel < binaural->channels; channel++) {
        float *left = filter_matrix_path(filters, channel, LEFT_EAR)->samples;
        float *right = filter_matrix_path(filters, channel, RIGHT_EAR)->samples;
        head_response(binaural->head, direction_of(snapshot, channel ? -aside_deg : aside_deg),
                      left, right);
        for (size_t tap = 0; tap < taps; tap++) {
            left[tap] *= gain;
            right[tap] *= gain;
        }
    }
    return filters;
}

FilterMatrix *binaural_filters(const Section *section) {
    return make_filters(section, &(Snapshot){section->params, section_turn(section)});
}

static void report_aim(Section *section) {
    const Vector aim = direction_of(&(Snapshot){section->params, section_turn(section)}, 0);
    param_report(&section->params[AIM_AZIMUTH], vector_azimuth_deg(aim));
    param_report(&section->params[AIM_ELEVATION], vector_elevation_deg(aim));
}

static bool settle_channels(Section *section, Error *error) {
    const Param *input = &section->params[INPUT], *outputs = &section->params[OUTPUTS];
    section->inputs = section_inputs(section, input, 1);
    section->outputs = param_channels_or_first(outputs, EARS);
    if (section->inputs.count > 2)
        return param_error(input, error, "names %zu channels; give one, or two for a stereo source",
                           section->inputs.count);
    return section->outputs.count == EARS ||
           param_error(outputs, error, "names %zu; give two, for the left and the right ear",
                       section->outputs.count);
}

static bool create(Section *section, Error *error) {
    Binaural *binaural = section->state = calloc(1, sizeof *binaural);
    if (!binaural)
        return error_no_memory(error);
    if (!settle_channels(section, error))
        return false;
    binaural->channels = section->inputs.count;
    const Param *head = &section->params[HEAD];
    binaural->head = head_file_read(head->paths, head->count, section->rate_hz, error);
    if (!binaural->head)
        return param_blame(head, error);
    FilterMatrix *filters = binaural_filters(section);
    if (!filters)
        return error_no_memory(error);
    const ConvolverNeeds needs = {.replaceable_taps = head_taps(binaural->head), .fade_s = FADE_S};
    binaural->convolver = section_add_convolver(section, filters, needs, error);
    filter_matrix_destroy(filters);
    report_aim(section);
    return binaural->convolver != NULL;
}

static void destroy(Section *section) {
    Binaural *binaural = section->state;
    head_destroy(binaural->head);
    free(binaural);
}

static bool design(Section *section, const Snapshot *snapshot, Error *error) {
    const Binaural *binaural = section->state;
    FilterMatrix *filters = make_filters(section, snapshot);
    const bool done = filters
                          ? section_replace_filters(section, binaural->convolver, filters, error)
                          : error_no_memory(error);
    filter_matrix_destroy(filters);
    return done;
}

static void process(Section *section, const Block *block) {
    const Binaural *binaural = section->state;
    convolver_process(binaural->convolver, block->inputs, block->outputs);
}

const SectionType binaural_section = {
    .name = "binaural",
    .help = "Places a mono or stereo source round a head, for headphones or a [transaural]",
    .params = params,
    .param_count = PARAM_COUNT,
    .steerable = true,
    .create = create,
    .destroy = destroy,
    .poll = report_aim,
    .design = design,
    .process = process,
};
