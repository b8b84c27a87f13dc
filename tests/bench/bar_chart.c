// SPDX-License-Identifier: GPL-3.0-or-later
// Draws a panel of labelled bars for each job, each panel to its own scale.
// usage: bar_chart PICTURE TITLE NAME NAME (JOB VALUE VALUE)...
#include "engine/tools/plot/chart.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BARS = 2, FIRST_NAME = 3, FIRST_JOB = FIRST_NAME + BARS };
enum { NAME_WIDTH = 100, VALUE_WIDTH = 70, BAR_PITCH = 22, BAR_HEIGHT = 17 };

static void draw_job(Panel panel, char **names, char **values) {
    double longest = 0;
    for (size_t bar = 0; bar < BARS; bar++)
        longest = fmax(longest, strtod(values[bar], NULL));
    for (size_t bar = 0; bar < BARS; bar++) {
        const double left = panel.left + NAME_WIDTH, top = panel.top + BAR_PITCH * (double)bar;
        const double width =
            (panel.width - NAME_WIDTH - VALUE_WIDTH) * strtod(values[bar], NULL) / longest;
        panel_set_colour(panel, palette_colour(bar));
        cairo_rectangle(panel.cairo, left, top, width, BAR_HEIGHT);
        cairo_fill(panel.cairo);
        panel_set_colour(panel, COLOUR_INK);
        const double middle = top + BAR_HEIGHT / 2.0;
        panel_text(panel, left - 8, middle, names[bar], (TextStyle){.across = 1, .down = 0.5});
        panel_text(panel, left + width + 6, middle, values[bar], (TextStyle){.down = 0.5});
    }
}

int main(int argc, char **argv) {
    if (argc <= FIRST_JOB || (argc - FIRST_JOB) % (1 + BARS) != 0) {
        fputs("usage: bar_chart PICTURE TITLE NAME NAME (JOB VALUE VALUE)...\n", stderr);
        return 2;
    }
    const size_t jobs = (size_t)(argc - FIRST_JOB) / (1 + BARS);
    Figure *figure = figure_create(argv[2], 1, jobs, 680, 84);
    if (!figure)
        return 1;
    for (size_t job = 0; job < jobs; job++) {
        char **words = argv + FIRST_JOB + job * (1 + BARS);
        draw_job(panel_title(figure_panel(figure, job), words[0]), argv + FIRST_NAME, words + 1);
    }
    Error error;
    const bool written = figure_write(figure, argv[1], &error);
    if (!written)
        fprintf(stderr, "bar_chart: %s\n", error.text);
    figure_destroy(figure);
    return !written;
}
