// SPDX-License-Identifier: GPL-3.0-or-later
// [matrix]: a filter matrix from a file.
#include "config/audio/filter_file.h"
#include "engine/core/fuma_use.h"
#include "engine/core/rig.h"

enum {
    FILES,
    INPUTS,
    OUTPUTS,
    DIAGONAL,
    LAYOUT,
    ADVANCE,
    FORMAT,
    FILE_RATE,
    SKIP_BYTES,
    DIRECTIONS,
    MEASUREMENTS,
    PARAM_COUNT
};

static const ParamSpec params[PARAM_COUNT] = {
    [FILES] = {"file", PARAM_PATHS, .required = true,
               .help =
                   "The filters: one file with the whole matrix, or one per input. Sound, text, "
                   "raw, SOFA, or a jconvolver, mcfx or BruteFIR configuration"},
    [INPUTS] = {"inputs", PARAM_CHANNELS, .takes_sections = true,
                .help = "The inputs or sections it reads; by default from 1 on"},
    [OUTPUTS] = {"outputs", PARAM_CHANNELS, .help = "The outputs it adds to; by default from 1 on"},
    [DIAGONAL] = {"diagonal", PARAM_SWITCH, .initial = "off",
                  .help = "Each channel of the files filters one input to one output, as in a "
                          "stereo equaliser"},
    [LAYOUT] = {"layout", PARAM_CHOICE, .initial = "auto", .choices = filter_layout_names,
                .help = "A sound file's channels: outputs with the inputs packed in time, one for "
                        "each path as in true stereo, or HeSuVi's 14. auto goes by the counts"},
    [ADVANCE] = {"advance", PARAM_INTEGER, .maximum = MAX_TAPS, .initial = "0",
                 .help = "Frames cut from the start of every filter, to remove latency"},
    [FORMAT] = {"format", PARAM_CHOICE, .initial = "auto", .choices = filter_format_names,
                .help = "The samples of a file without a header, by BruteFIR's names"},
    [FILE_RATE] = {"file_rate", PARAM_INTEGER, .unit = "Hz", .minimum = MIN_RATE_HZ,
                   .maximum = MAX_RATE_HZ,
                   .help = "The sample rate of a text or raw file that states none; by default the "
                           "engine's"},
    [SKIP_BYTES] = {"skip_bytes", PARAM_INTEGER, .maximum = INT32_MAX, .initial = "0",
                    .help = "Bytes before the first sample of a raw file"},
    [DIRECTIONS] = {"directions", PARAM_NUMBERS, .unit = "deg", .minimum = -360, .maximum = 360,
                    .help = "Azimuth and elevation for each input, which picks the nearest "
                            "measurement of a SOFA file: 30 0, -30 0"},
    [MEASUREMENTS] = {"measurements", PARAM_NUMBERS, .minimum = 1, .maximum = INT32_MAX,
                      .help = "The measurement of a SOFA file for each input, counted from 1"},
};

static bool make_request(const Section *section, FilterRequest *request, Error *error) {
    const Param *given = section->params;
    const Param *directions = &given[DIRECTIONS], *measurements = &given[MEASUREMENTS];
    if (directions->count && measurements->count)
        return param_error(directions, error, "give either this or measurements");
    if (directions->count % 2 != 0)
        return param_error(directions, error, "give an azimuth and an elevation for each input");
    if (given[DIAGONAL].number != 0 && given[LAYOUT].number != LAYOUT_AUTO)
        return param_error(&given[LAYOUT], error, "give either this or diagonal");
    *request = (FilterRequest){
        .inputs = section_inputs(section, &given[INPUTS], 0).count,
        .outputs = given[OUTPUTS].count,
        .rate_hz = section->rate_hz,
        .diagonal = given[DIAGONAL].number != 0,
        .layout = (FilterLayout)given[LAYOUT].number,
        .is_played = true,
        .fuma = given[DIAGONAL].number != 0 ? FUMA_KEPT : rig_fuma_use(section->rig),
        .advance_frames = (size_t)given[ADVANCE].number,
        .format = (size_t)given[FORMAT].number,
        .file_rate_hz = given[FILE_RATE].number,
        .skip_bytes = (size_t)given[SKIP_BYTES].number,
        .measurements = measurements->count ? measurements->numbers : NULL,
        .directions_deg = directions->count ? directions->numbers : NULL,
        .pick_count = measurements->count + directions->count / 2,
    };
    return true;
}

static bool create(Section *section, Error *error) {
    const Param *files = &section->params[FILES];
    FilterRequest request;
    if (!make_request(section, &request, error))
        return false;
    FilterMatrix *filters =
        filter_file_read((const char *const *)files->paths, files->count, &request, error);
    if (!filters)
        return param_blame(files, error);
    section->inputs = section_inputs(section, &section->params[INPUTS], filters->inputs);
    section->outputs = param_channels_or_first(&section->params[OUTPUTS], filters->outputs);
    section->state =
        section_add_convolver(section, filters, (ConvolverNeeds){.consumes_taps = true}, error);
    filter_matrix_destroy(filters);
    return section->state != NULL;
}

static void process(Section *section, const Block *block) {
    convolver_process(section->state, block->inputs, block->outputs);
}

const SectionType matrix_section = {
    .name = "matrix",
    .help = "Convolves inputs with a matrix of impulse responses",
    .params = params,
    .param_count = PARAM_COUNT,
    .create = create,
    .process = process,
};
