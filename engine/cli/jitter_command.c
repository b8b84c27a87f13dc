// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/sofa_file.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/tools/experiments/jitter_report.h"
#include "engine/tools/plot/chart.h"

#include <stdlib.h>

// The paper's head faces its loudspeaker, and is heard at the right ear.
static Response right_ear_from_front(const SofaSet *head) {
    size_t front = 0;
    double best_cosine = -INFINITY;
    for (size_t i = 0; i < head->responses->inputs; i++) {
        const double cosine =
            head->source_positions_m[i].x / vector_length(head->source_positions_m[i]);
        if (cosine > best_cosine) {
            best_cosine = cosine;
            front = i;
        }
    }
    return response_of_path(head->responses, front, head->receivers - 1);
}

static bool study(const SofaSet *head, SignalStudy *studies, Error *error) {
    const Response ear = right_ear_from_front(head);
    if (response_energy(response_between(ear, 0, STUDY_POSITIONS / JITTER_RATE_HZ)) == 0)
        return error_set(error, "--head: its response is silent for the %d frames of the period",
                         STUDY_POSITIONS);
    Progress progress = progress_start("simulating");
    bool done = study_signal(SIGNAL_FALLING_TSP, ear, &studies[STUDY_TSP]);
    progress_show(&progress, 0.5);
    done = done && study_signal(SIGNAL_MLS, ear, &studies[STUDY_MLS]);
    progress_end(&progress);
    return done || error_no_memory(error);
}

static int run(const Call *call) {
    const char *const picture = call_option(call, "plot");
    Error error;
    if (picture && !figure_check_path(picture, &error))
        return call_wrong(call, "%s", error.text);
    SignalStudy *const studies = calloc(STUDY_SIGNALS, sizeof *studies);
    SofaSet *const head = sofa_file_read(call_option(call, "head"), JITTER_RATE_HZ, &error);
    const bool done = head && (studies || error_no_memory(&error)) &&
                      study(head, studies, &error) &&
                      (!picture || jitter_plot(studies, picture, &error));
    if (done)
        jitter_print_tables(studies);
    sofa_set_destroy(head);
    free(studies);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command jitter_command = {
    .name = "jitter",
    .operands = "",
    .summary = "Simulate clock jitter in a measurement, beside Yano and Hatano's results",
    .details =
        "Prints the jitter tolerance of TSP and MLS, the error against the jitter's position, "
        "and what liftering repairs, each beside the paper's value. The paper leaves open "
        "whether one sample slips or all that follow, and whether its error compares "
        "magnitudes or complex spectra, so all four are shown.",
    .options = (const Option[]){{"plot", "FILE", "Also draw the curves, as .png or .svg", 0},
                                {"head", "FILE", "A SOFA head in place of KEMAR", 0},
                                {0}},
    .examples = "hedron jitter --plot jitter.png",
    .run = run,
};
