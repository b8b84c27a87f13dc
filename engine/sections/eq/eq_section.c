// SPDX-License-Identifier: GPL-3.0-or-later
// [eq]: parametric filters, delay and polarity.
#include "config/foreign/eq_file.h"
#include "dsp/base/latest.h"
#include "dsp/math/units.h"
#include "dsp/signal/equaliser.h"
#include "engine/core/rig.h"
#include "engine/sections/eq/eq.h"
#include "engine/sections/eq/filter_list.h"

#include <stdlib.h>

enum { INPUTS, OUTPUTS, FILTERS, FILES, DELAY_MS, INVERT, PARAM_COUNT };

static const ParamSpec params[PARAM_COUNT] = {
    [INPUTS] = {"inputs", PARAM_CHANNELS, .takes_sections = true,
                .help = "The inputs it reads; by default from 1 on"},
    [OUTPUTS] = {"outputs", PARAM_CHANNELS,
                 .help = "The outputs it adds to, one for each input; by default from 1 on"},
    [FILTERS] = {"filters", PARAM_TEXT, PARAM_LIVE,
                 .help = "Filters for every channel, each a kind, Hz, then dB and Q where the kind "
                         "has them: highpass 120, peak 1000 -3 1.4"},
    [FILES] = {"file", PARAM_PATHS,
               .help = "A filter list from REW, AutoEQ or Equalizer APO, or one for each channel; "
                       "`filters` adds to it"},
    [DELAY_MS] = {"delay_ms", PARAM_NUMBER, PARAM_LIVE, "ms", 0, EQ_MAX_DELAY_MS, "0",
                  .help = "Delays every channel, to the nearest frame"},
    [INVERT] = {"invert", PARAM_SWITCH, PARAM_LIVE, .initial = "off",
                .help = "Reverses the polarity of every channel"},
};

// The live keys, and how often they had been written by then.
typedef struct {
    EqCurve curve;
    uint32_t writes;
} Change;

typedef struct {
    size_t channels;
    EqCurve *from_files; // [channel]
    EqCurve from_keys;   // at the start
    Equaliser *equaliser;
    Latest *changes;     // from the helper thread
    bool change_waiting; // the audio thread's
} Eq;

static bool read_keys(const Param *keys, double rate_hz, EqCurve *curve, Error *error) {
    *curve = eq_curve_flat(rate_hz);
    curve->gain = keys[INVERT].number != 0 ? -1 : 1;
    return eq_curve_add_delay(curve, keys[DELAY_MS].number, error) &&
           filter_list_read(keys[FILTERS].text, curve, error);
}

static bool settle_channels(Section *section, size_t *channels, Error *error) {
    const Param *inputs = &section->params[INPUTS], *outputs = &section->params[OUTPUTS];
    const Param *files = &section->params[FILES];
    *channels = section_inputs(section, inputs, outputs->count).count;
    if (*channels == 0) {
        *channels = files->count == 1 ? eq_file_count_channels(files->paths[0], error)
                                      : max_size(files->count, 1);
        if (*channels == 0)
            return param_blame(files, error);
    }
    section->inputs = section_inputs(section, inputs, *channels);
    section->outputs = param_channels_or_first(outputs, *channels);
    *channels = section->inputs.count;
    if (section->outputs.count != *channels)
        return param_error(outputs, error, "names %zu, but there must be as many as inputs, %zu",
                           section->outputs.count, *channels);
    if (files->count > 1 && files->count != *channels)
        return param_error(files, error, "names %zu files for %zu channels; give one, or one each",
                           files->count, *channels);
    return true;
}

static bool read_files(const Section *section, Eq *eq, Error *error) {
    const Param *files = &section->params[FILES];
    eq->from_files = calloc(eq->channels, sizeof *eq->from_files);
    if (!eq->from_files)
        return error_no_memory(error);
    for (size_t channel = 0; channel < eq->channels; channel++)
        eq->from_files[channel] = eq_curve_flat(section->rate_hz);
    for (size_t i = 0; i < files->count; i++)
        if (!eq_file_read(files->paths[i], &eq->from_files[i], eq->channels / files->count, error))
            return param_blame(files, error);
    return true;
}

static bool create(Section *section, Error *error) {
    Eq *eq = section->state = calloc(1, sizeof *eq);
    if (!eq)
        return error_no_memory(error);
    if (!settle_channels(section, &eq->channels, error) || !read_files(section, eq, error))
        return false;
    if (!read_keys(section->params, section->rate_hz, &eq->from_keys, error))
        return param_blame(&section->params[FILTERS], error);
    eq->changes = latest_create(sizeof(Change));
    if (!eq->changes)
        return error_no_memory(error);
    eq->equaliser = equaliser_create(eq->from_files, eq->channels, &eq->from_keys,
                                     section->period_frames, error);
    if (!eq->equaliser)
        return false;
    for (size_t channel = 0; channel < eq->channels; channel++)
        section->tail_frames =
            max_size(section->tail_frames, eq_curve_tail_frames(&eq->from_files[channel]));
    section->tail_frames += eq_curve_tail_frames(&eq->from_keys);
    section->memory_bytes = equaliser_memory_bytes(eq->equaliser);
    return true;
}

static void destroy(Section *section) {
    Eq *eq = section->state;
    equaliser_destroy(eq->equaliser);
    latest_destroy(eq->changes);
    free(eq->from_files);
    free(eq);
}

static bool on_write(Section *section, Param *param, Error *error) {
    EqCurve curve;
    return param != &section->params[FILTERS] ||
           read_keys(section->params, section->rate_hz, &curve, error);
}

static bool design(Section *section, const Snapshot *snapshot, Error *error) {
    const Eq *eq = section->state;
    const Param *keys = snapshot->params;
    Change *change = latest_draft(eq->changes);
    if (!read_keys(keys, section->rate_hz, &change->curve, error))
        return false;
    change->writes = keys[FILTERS].writes + keys[DELAY_MS].writes + keys[INVERT].writes;
    latest_publish(eq->changes);
    return true;
}

static void process(Section *section, const Block *block) {
    Eq *eq = section->state;
    eq->change_waiting |= latest_take(eq->changes);
    const Change *change = latest_value(eq->changes);
    // A timed message is designed early, and is due once the block's values have its write.
    const LiveValue *values = block->values;
    const uint32_t due = values[FILTERS].writes + values[DELAY_MS].writes + values[INVERT].writes;
    if (eq->change_waiting && (int32_t)(due - change->writes) >= 0)
        eq->change_waiting = !equaliser_change(eq->equaliser, &change->curve);
    equaliser_process(eq->equaliser, block->inputs, block->outputs);
}

size_t eq_channel_count(const Section *section) {
    const Eq *eq = section->state;
    return eq->channels;
}

double complex eq_response(const Section *section, size_t channel, double frequency_hz) {
    const Eq *eq = section->state;
    return eq_curve_response(&eq->from_files[channel], frequency_hz) *
           eq_curve_response(&eq->from_keys, frequency_hz);
}

const SectionType eq_section = {
    .name = "eq",
    .help = "Equalises each channel with parametric filters, a delay and a polarity",
    .params = params,
    .param_count = PARAM_COUNT,
    .create = create,
    .destroy = destroy,
    .on_write = on_write,
    .design = design,
    .process = process,
};
