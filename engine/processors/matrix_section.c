// [matrix]: a filter matrix from a file.
#include "config/filter_file.h"
#include "engine/section.h"

enum { FILES, INPUTS, OUTPUTS, PARAM_COUNT };

static const ParamSpec params[PARAM_COUNT] = {
    [FILES] = {"file", PARAM_PATHS, .required = true,
               .help = "The filters: one file with the whole matrix, or one per input"},
    [INPUTS] = {"inputs", PARAM_CHANNELS, .help = "The inputs it reads; by default from 1 on"},
    [OUTPUTS] = {"outputs", PARAM_CHANNELS, .help = "The outputs it adds to; by default from 1 on"},
};

static bool create(Section *section, Error *error) {
    const Param *files = &section->params[FILES];
    const FilterRequest request = {.inputs = section->params[INPUTS].count,
                                   .outputs = section->params[OUTPUTS].count,
                                   .rate_hz = section->rate_hz};
    FilterMatrix *filters =
        filter_file_read((const char *const *)files->paths, files->count, &request, error);
    if (!filters)
        return param_blame(files, error);
    section->inputs = param_channels_or_first(&section->params[INPUTS], filters->inputs);
    section->outputs = param_channels_or_first(&section->params[OUTPUTS], filters->outputs);
    section->state = section_add_convolver(section, filters, (ConvolverNeeds){0}, error);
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
