// SPDX-License-Identifier: GPL-3.0-or-later
// [focus]: a virtual source in front of a line array or behind it, or a plane wave.
#include "dsp/math/units.h"
#include "engine/core/rig.h"
#include "engine/sections/array/array.h"
#include "engine/sections/focus/focus.h"

#include <stdlib.h>

enum { ARRAY, INPUT, X, Y, WAVE, AIM_X, AIM_Y, PARAM_COUNT };
enum { WAVE_POINT, WAVE_PLANE };

static const ParamSpec params[PARAM_COUNT] = {
    [ARRAY] = {"array", PARAM_TEXT, .required = true, .help = "The line array it plays through"},
    [INPUT] = {"input", PARAM_INTEGER, .minimum = 1, .maximum = MAX_CHANNELS, .initial = "1",
               .takes_sections = true, .help = "The input or section it plays"},
    [X] = {"x", PARAM_NUMBER, PARAM_LIVE, "m", -1000, 1000, "1",
           .help = "How far in front of the array the source is; negative is behind it"},
    [Y] = {"y", PARAM_NUMBER, PARAM_LIVE, "m", -1000, 1000, "0",
           .help = "How far to the left of the array's centre the source is"},
    [WAVE] = {"wave", PARAM_CHOICE, PARAM_LIVE, .initial = "point",
              .choices = (const char *const[]){"point", "plane", NULL},
              .help = "A point source at x, y, or a plane wave along the line through that point "
                      "and the array's centre"},
    [AIM_X] = {"aim_x", PARAM_NUMBER, PARAM_READING, "m", .help = "x after a tracker's turn"},
    [AIM_Y] = {"aim_y", PARAM_NUMBER, PARAM_READING, "m", .help = "y after a tracker's turn"},
};

// The source swings about the array's centre by the yaw of the turn.
static VirtualSource aimed_source(double x_m, double y_m, double wave, Quaternion turn) {
    const double yaw_rad = radians_from_degrees(quaternion_attitude(turn).yaw_deg);
    return (VirtualSource){x_m * cos(yaw_rad) - y_m * sin(yaw_rad),
                           x_m * sin(yaw_rad) + y_m * cos(yaw_rad), wave == WAVE_PLANE};
}

VirtualSource focus_source(const Section *section) {
    return aimed_source(section->params[X].number, section->params[Y].number,
                        section->params[WAVE].number, section_turn(section));
}

static void poll(Section *section) {
    const VirtualSource source = focus_source(section);
    param_report(&section->params[AIM_X], source.x_m);
    param_report(&section->params[AIM_Y], source.y_m);
}

// Solving takes a tenth of a second for 64 drivers, so sources share the work. NULL for the first.
static const ApertureTable *solved_apertures(const Section *section, size_t drivers) {
    for (size_t index = 0; index < rig_section_count(section->rig); index++) {
        const Section *other = rig_section(section->rig, index);
        const Focus *focus = other->type == section->type ? other->state : NULL;
        if (focus && focus->wavefront && focus->line.drivers == drivers)
            return wavefront_apertures(focus->wavefront);
    }
    return NULL;
}

static Wavefront *create_wavefront(const Section *section, const ArrayGeometry *geometry) {
    const Focus *focus = section->state;
    DriverFeed trims[MAX_CHANNELS];
    for (size_t index = 0; index < geometry->count; index++) {
        const ArrayDriver *driver = &geometry->drivers[index];
        trims[index] =
            (DriverFeed){driver->delay_s, section_plays_output(section, index) ? driver->gain : 0};
    }
    return wavefront_create(&focus->line, solved_apertures(section, geometry->count), trims,
                            section->rate_hz, focus_source(section));
}

static bool create(Section *section, Error *error) {
    const Param *array_key = &section->params[ARRAY];
    const Section *array = section_named_by(section, array_key, &array_section, error);
    if (!array)
        return false;
    const ArrayGeometry *geometry = array_geometry(array);
    if (geometry->shape != SHAPE_LINE)
        return param_error(array_key, error,
                           "[array %s] is not a line. Give it shape = line, or play through it "
                           "with a [beam]",
                           array->name);
    Focus *focus = section->state = calloc(1, sizeof *focus);
    if (!focus)
        return error_no_memory(error);
    if (!section_take_one_input(section, &section->params[INPUT], error))
        return false;
    section->outputs = geometry->outputs;
    focus->array = array;
    focus->line = (LineArray){geometry->count, geometry->spacing_m, section->speed_of_sound_m_s};
    focus->wavefront = create_wavefront(section, geometry);
    if (!focus->wavefront)
        return error_no_memory(error);
    if (array_subwoofer_hz(array) > 0) {
        section->outputs = array->outputs;
        wavefront_add_subwoofer(focus->wavefront, array_subwoofer_hz(array));
    }
    section->tail_frames = wavefront_tail_frames(focus->wavefront);
    section->delay_frames = wavefront_centre_delay_frames(focus->wavefront);
    section->memory_bytes = wavefront_memory_bytes(focus->wavefront);
    poll(section);
    return true;
}

static void destroy(Section *section) {
    Focus *focus = section->state;
    wavefront_destroy(focus->wavefront);
    free(focus);
}

static void describe(const Section *section, json_t *description) {
    const Focus *focus = section->state;
    const VirtualSource source = focus_source(section);
    const Aperture aperture =
        driving_aperture(&focus->line, wavefront_apertures(focus->wavefront), source);
    json_object_update_new(description,
                           json_pack("{ss sI sf sf}", "array", focus->array->name, "aliasing_hz",
                                     llround(driving_aliasing_hz(&focus->line, source)), "rolloff",
                                     aperture.rolloff, "normalisation", aperture.normalisation));
}

static void process(Section *section, const Block *block) {
    Focus *focus = section->state;
    wavefront_move(focus->wavefront, aimed_source(block->values[X].number, block->values[Y].number,
                                                  block->values[WAVE].number, block->turn));
    wavefront_process(focus->wavefront, block->inputs[0], block->outputs, block->frames);
}

const SectionType focus_section = {
    .name = "focus",
    .help = "Forms a virtual source in front of a line array or behind it, or a plane wave",
    .params = params,
    .param_count = PARAM_COUNT,
    .steerable = true,
    .create = create,
    .destroy = destroy,
    .poll = poll,
    .describe = describe,
    .process = process,
};
