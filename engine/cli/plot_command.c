// SPDX-License-Identifier: GPL-3.0-or-later
// hedron plot: draws what one section of a rig does.
#include "control/lists.h"
#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "engine/cli/command.h"
#include "engine/offline/offline.h"
#include "engine/tools/plot/chart.h"
#include "engine/tools/plot/plot.h"

#include <stdlib.h>
#include <string.h>

enum { PERIOD_FRAMES = 1024 };

#define PLOT_ENTRY(name) {#name, name##_plot},
static const struct {
    const char *type_name;
    PlotFunction *draw;
} plots[] = {EACH_PLOT(PLOT_ENTRY)};

// NULL for a section that has none.
static PlotFunction *plot_of(const Section *section) {
    for (size_t i = 0; i < COUNT_OF(plots); i++)
        if (strcmp(plots[i].type_name, section->type->name) == 0)
            return plots[i].draw;
    return NULL;
}

static bool read_frequencies(const Call *call, double rate_hz, double *frequencies_hz,
                             size_t *count) {
    const char *text = call_option(call, "frequencies");
    Error error;
    if (!text)
        return true;
    bool valid = list_parse_numbers(text, frequencies_hz, count, &error) && *count > 0 &&
                 *count <= PLOT_MAX_FREQUENCIES;
    for (size_t i = 0; valid && i < *count; i++)
        valid = frequencies_hz[i] > 0 && frequencies_hz[i] < rate_hz / 2;
    if (!valid)
        call_wrong(call,
                   "--frequencies takes 1 to %d numbers between 0 and %g Hz, such as \"500 2000\"",
                   PLOT_MAX_FREQUENCIES, rate_hz / 2);
    return valid;
}

static Section *choose_section(const Rig *rig, const char *path, const char *name, Error *error) {
    Section *first = NULL;
    for (size_t i = 0; !first && i < rig_section_count(rig); i++)
        if (plot_of(rig_section(rig, i)))
            first = rig_section(rig, i);
    Section *named = name ? rig_find_section(rig, name) : first;
    if (named && plot_of(named))
        return named;
    if (!first)
        error_write(error, "%s has nothing to plot; add a section such as [beam]", path);
    else if (!named)
        error_write(error, "%s has no section named '%s'; try --section %s", path, name,
                    first->name);
    else
        error_write(error, "%s: [%s %s] has no plot; try --section %s", path, named->type->name,
                    named->name, first->name);
    return NULL;
}

static int run(const Call *call) {
    double rate_hz = 48000, frequencies_hz[LIST_MAX_NUMBERS];
    PlotRequest request = {.path = call->operands[1], .frequencies_hz = frequencies_hz};
    if (!call_number(call, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz) ||
        !read_frequencies(call, rate_hz, frequencies_hz, &request.frequency_count))
        return EXIT_WRONG_CALL;
    Error error = {0};
    if (!figure_check_path(request.path, &error))
        return call_wrong(call, "%s", error.text);
    const RigSource source = call_rig(call, call->operands[0]);
    Offline *offline = offline_open(&source, rate_hz, PERIOD_FRAMES, &error);
    if (!offline)
        return call_failed(&error);
    Section *section =
        choose_section(offline_rig(offline), source.path, call_option(call, "section"), &error);
    const bool done = section && plot_of(section)(section, &request, &error);
    offline_close(offline);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command plot_command = {
    .name = "plot",
    .operands = "RIG OUT",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Draw what a rig plays, as PNG or SVG",
    .details = "For a beam: polar cuts, a balloon, level over angle and frequency, and directivity "
               "index and boost over frequency. All come from impulses sent through the rig.",
    .options =
        (const Option[]){
            {"section", "NAME", "The section to draw; by default the first that has a plot", 0},
            {"frequencies", "LIST", "Up to six frequencies to show in detail, in Hz", 0},
            {"rate", "HZ", "The sample rate; 48000 by default", 0},
            OPTION_SET,
            {0}},
    .examples = "hedron new icosahedron\n"
                "hedron plot icosahedron.ini beam.png\n"
                "hedron plot rig.ini mv.svg --set voice.pattern=mv --frequencies \"500 1000\"",
    .run = run,
};
