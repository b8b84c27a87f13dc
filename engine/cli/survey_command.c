// SPDX-License-Identifier: GPL-3.0-or-later
// hedron survey: what a listener in a [room] hears of a turning beam.
#include "config/text/json_file.h"
#include "engine/cli/command.h"
#include "engine/tools/experiments/beam_survey.h"
#include "engine/tools/plot/chart.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

static void print_table(const BeamSurvey *survey) {
    printf("Interaural level difference, right ear over left\n"
           "  direction  azimuth  difference\n");
    for (size_t i = 0; i < SURVEY_DIRECTIONS; i++)
        printf("  %9.0f  %7.0f  %+7.1f dB\n", survey->direction_deg[i], survey->azimuth_deg[i],
               survey->level_difference_db[i]);
    printf("Direct-to-reverberant ratio   this room  Haneda's room\n"
           "  toward the listener         %6.1f dB  %10.2f dB\n"
           "  away from the listener      %6.1f dB  %10.2f dB\n",
           survey->direct_to_reverberant_db[SURVEY_TOWARD], PAPER_TOWARD_DB,
           survey->direct_to_reverberant_db[SURVEY_AWAY], PAPER_AWAY_DB);
}

static void print_json(const BeamSurvey *survey) {
    json_t *directions = json_array();
    for (size_t i = 0; i < SURVEY_DIRECTIONS; i++)
        json_array_append_new(directions,
                              json_pack("{sf sf sf}", "direction_deg", survey->direction_deg[i],
                                        "azimuth_deg", survey->azimuth_deg[i], "right_over_left_db",
                                        survey->level_difference_db[i]));
    json_t *json = json_pack("{so s{sf sf}}", "directions", directions, "direct_to_reverberant_db",
                             "toward", survey->direct_to_reverberant_db[SURVEY_TOWARD], "away",
                             survey->direct_to_reverberant_db[SURVEY_AWAY]);
    json_print(json, 6);
}

static int run(const Call *call) {
    const RigSource source = call_rig(call, call->operands[0]);
    const char *plot = call_option(call, "plot");
    Error error = {0};
    if (plot && !figure_check_path(plot, &error))
        return call_wrong(call, "%s", error.text);
    BeamSurvey survey;
    const bool done = beam_survey_run(&source, call_option(call, "beam"), call_option(call, "room"),
                                      &survey, &error) &&
                      (!plot || beam_survey_plot(&survey, plot, &error));
    if (done && call_option(call, "json"))
        print_json(&survey);
    else if (done)
        print_table(&survey);
    beam_survey_clear(&survey);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

static const Option options[] = {
    {"plot", "FILE", "Also draw the results, as PNG or SVG", 0},
    {"json", NULL, "Print JSON", 0},
    {"beam", "NAME", "Which [beam], where the rig has several", 0},
    {"room", "NAME", "Which [room], where the rig has several", 0},
    OPTION_SET,
    {0},
};

const Command survey_command = {
    .name = "survey",
    .operands = "RIG",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Turn a beam round a simulated room, and measure what the listener hears",
    .details =
        "Repeats Haneda's experiment: the interaural level difference for eight directions of "
        "the beam, and the direct-to-reverberant ratio toward and away from the listener, "
        "from 500 to 3400 Hz. Direction 0 points at the listener, and 90 to the right of one "
        "who faces the array.",
    .options = options,
    .examples = "hedron new headphones\n"
                "hedron survey headphones.ini --plot survey.png\n"
                "hedron survey headphones.ini --set voice.pattern=cardioid",
    .run = run,
};
