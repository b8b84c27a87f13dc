// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_file.h"
#include "dsp/acoustics/ear_polarity.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/tools/measure/analysis_report.h"
#include "engine/tools/plot/chart.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static bool report(const Call *call, const Analysis *analysis, Error *error) {
    const char *const picture = call_option(call, "plot");
    char title[200];
    snprintf(title, sizeof title, "%.150s%s", call->operands[0],
             call->operand_count > 1 ? " and the rest" : "");
    if (picture && !analysis_plot(analysis, title, picture, error))
        return false;
    if (call_option(call, "json"))
        return analysis_print_json(analysis, error);
    analysis_print_tables(analysis);
    return true;
}

static bool analyze(const Call *call, const FilterMatrix *matrix, AnalysisRequest request,
                    Error *error) {
    if (!call_option(call, "to"))
        request.band.high_hz = fmin(request.band.high_hz, 0.45 * matrix->rate_hz);
    request.band.high_hz = fmin(request.band.high_hz, matrix->rate_hz / 2);
    if (request.band.low_hz >= request.band.high_hz)
        return error_set(error, "%s: --from must be below %g Hz, where the band ends",
                         call->operands[0], request.band.high_hz);
    Progress progress = progress_start("analysing");
    Analysis *const analysis = analysis_create(matrix, request, progress_callback, &progress);
    progress_end(&progress);
    const bool done = (analysis || error_no_memory(error)) && report(call, analysis, error);
    if (done && ear_looks_inverted(matrix))
        notice("%s: " EAR_INVERTED_ADVICE, call->operands[0]);
    analysis_destroy(analysis);
    return done;
}

static int run(const Call *call) {
    AnalysisRequest request = {{200, 8000}, 0.0025, INFINITY};
    FilterRequest file = {0};
    Error error;
    if (!call_count(call, "inputs", 1, MAX_TAPS, &file.inputs) ||
        !call_number(call, "from", 0, MAX_RATE_HZ / 2.0, &request.band.low_hz) ||
        !call_number(call, "to", 1, MAX_RATE_HZ / 2.0, &request.band.high_hz) ||
        !call_number(call, "direct", 0.0001, 1, &request.direct_s) ||
        !call_number(call, "reverberant", 0.0001, 600, &request.reverberant_s) ||
        !call_number(call, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &file.file_rate_hz))
        return EXIT_WRONG_CALL;
    if (request.band.low_hz >= request.band.high_hz)
        return call_wrong(call, "--from must be below --to, which is %g Hz", request.band.high_hz);
    const char *const picture = call_option(call, "plot");
    if (picture && !figure_check_path(picture, &error))
        return call_wrong(call, "%s", error.text);
    FilterMatrix *const matrix =
        filter_file_read(call->operands, call->operand_count, &file, &error);
    const bool done = matrix && analyze(call, matrix, request, &error);
    filter_matrix_destroy(matrix);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command analyze_command = {
    .name = "analyze",
    .operands = "FILE...",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .summary = "Report the delays, levels, reverberation and crosstalk of impulse responses",
    .details =
        "Takes one matrix, as \"hedron measure\" writes it, or one file for each loudspeaker. "
        "Inputs are loudspeakers and outputs are microphones. Two outputs are taken for the "
        "left and the right ear, and a square matrix is rated for crosstalk. A figure that "
        "the responses cannot give is shown as a dash, or as null.",
    .options =
        (const Option[]){
            {"json", NULL, "Print JSON instead of tables", 0},
            {"plot", "FILE", "Also draw them, as .png or .svg", 0},
            {"from", "HZ", "The lower end of the band for levels and separation (200)", 0},
            {"to", "HZ", "Its upper end (8000)", 0},
            {"direct", "SECONDS", "The direct sound lies this near the first peak (0.0025)", 0},
            {"reverberant", "SECONDS", "The reverberant sound is this much after it (all)", 0},
            {"inputs", "N", "The loudspeakers in a matrix that does not say", 0},
            {"rate", "HZ", "The sample rate of a text file that does not say", 0},
            {0}},
    .examples = "hedron analyze plant.wav --plot plant.png\n"
                "hedron analyze left.wav right.wav --json",
    .run = run,
};
