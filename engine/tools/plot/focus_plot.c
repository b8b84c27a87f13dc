// SPDX-License-Identifier: GPL-3.0-or-later
// A pulse leaving a line array, converging and spreading: one row of moments for each frequency,
// on which the pulse is centred.
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/signal/sound.h"
#include "dsp/wavefront/driving.h"
#include "engine/sections/array/array.h"
#include "engine/sections/focus/focus.h"
#include "engine/tools/plot/chart.h"
#include "engine/tools/plot/plot.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// The sound in front of a line array of ideal point sources (eq. A.5 of the paper), for pictures.

// The pressure at a place and time, from the drivers' signals, which should be well oversampled.
// One driver gives its signal at 1 m.
static double field_pressure(const LineArray *array, const Sound *signals, double x_m, double y_m,
                             double time_s) {
    double pressure = 0;
    for (size_t driver = 0; driver < array->drivers; driver++) {
        const double along_m = y_m - line_array_driver_y_m(array, driver);
        const double range_m = sqrt(x_m * x_m + along_m * along_m);
        const double at = (time_s - range_m / array->speed_of_sound_m_s) * signals->rate_hz;
        if (at < 0 || at + 1 >= (double)signals->frames)
            continue;
        const float *samples = signals->samples[driver] + (size_t)at;
        pressure += (samples[0] + (at - floor(at)) * (samples[1] - samples[0])) /
                    fmax(range_m, array->spacing_m);
    }
    return pressure;
}

#define GRID 200
#define LOWEST_HZ 20.0

// How far the wave has gone from the array's centre in each picture, in focal distances.
static const double moments[] = {0.35, 1, 1.65, 2.3};

typedef struct {
    const LineArray *line;
    VirtualSource source;
    double step_m;             // the focal distance, or a quarter of the array's length
    Axis across, along;        // x and y
    double pulse_hz, launch_s; // when the pulse's peak leaves the array's centre
    Sound *signals;
} Scene;

static Scene lay_out(const LineArray *line, VirtualSource source) {
    const double length_m = (double)line->drivers * line->spacing_m;
    const bool focused = !source.plane && source.x_m > line->spacing_m;
    const double step_m = focused ? hypot(source.x_m, source.y_m) : length_m / 2;
    const double behind_m = source.plane ? 0 : clamp(-source.x_m, 0, length_m);
    const double side_m = fmax(3 * step_m + behind_m, 1.2 * length_m);
    const double left_m = -behind_m - 0.05 * side_m;
    return (Scene){.line = line,
                   .source = source,
                   .step_m = step_m,
                   .across = {"x (m)", left_m, left_m + side_m},
                   .along = {"y (m)", -side_m / 2, side_m / 2}};
}

// A Ricker pulse through the real filters. The drivers are taken as ideal, so only the dead ones
// keep their trims.
static bool play_pulse(Scene *scene, const ArrayGeometry *geometry, double rate_hz) {
    DriverFeed trims[MAX_CHANNELS];
    for (size_t driver = 0; driver < geometry->count; driver++)
        trims[driver] = (DriverFeed){.gain = geometry->drivers[driver].dead ? 0 : 1};
    Wavefront *wavefront = wavefront_create(scene->line, NULL, trims, rate_hz, scene->source);
    if (!wavefront)
        return false;
    const double peak_s = 1.5 / scene->pulse_hz;
    const size_t frames = (size_t)(2 * peak_s * rate_hz) + wavefront_tail_frames(wavefront);
    scene->launch_s = peak_s + (double)wavefront_centre_delay_frames(wavefront) / rate_hz;
    scene->signals = sound_create(geometry->count, frames, rate_hz);
    float *pulse = allocate_aligned(frames, sizeof *pulse);
    const bool ready = scene->signals && pulse;
    for (size_t frame = 0; ready && frame < frames; frame++) {
        const double square = pow(M_PI * scene->pulse_hz * ((double)frame / rate_hz - peak_s), 2);
        pulse[frame] = (float)((1 - 2 * square) * exp(-square));
    }
    if (ready)
        wavefront_process(wavefront, pulse, scene->signals->samples, frames);
    free(pulse);
    wavefront_destroy(wavefront);
    return ready;
}

static double grid_point(Axis axis, size_t index) {
    return axis.minimum + (axis.maximum - axis.minimum) * (double)index / (GRID - 1);
}

// Scaled to its own peak: the focus is many times louder than the spreading wave.
static void sample_field(const Scene *scene, double time_s, double *values) {
    double peak = 1e-30;
    for (size_t cell = 0; cell < GRID * GRID; cell++) {
        const double x_m = grid_point(scene->across, cell % GRID);
        const double y_m = grid_point(scene->along, cell / GRID);
        values[cell] = x_m < 0 ? 0 : field_pressure(scene->line, scene->signals, x_m, y_m, time_s);
        peak = fmax(peak, fabs(values[cell]));
    }
    for (size_t cell = 0; cell < GRID * GRID; cell++)
        values[cell] /= peak;
}

static void mark_drivers_and_source(const Scene *scene, const ChartFrame *frame) {
    cairo_t *cairo = frame->area.cairo;
    panel_set_colour(frame->area, COLOUR_INK);
    for (size_t driver = 0; driver < scene->line->drivers; driver++) {
        const double y = chart_frame_y(frame, line_array_driver_y_m(scene->line, driver));
        cairo_rectangle(cairo, chart_frame_x(frame, 0) - 4, y - 1.5, 4, 3);
    }
    cairo_fill(cairo);
    const VirtualSource source = scene->source;
    if (source.plane || source.x_m < scene->across.minimum ||
        fabs(source.y_m) > scene->along.maximum)
        return;
    cairo_set_line_width(cairo, 1.2);
    cairo_arc(cairo, chart_frame_x(frame, source.x_m), chart_frame_y(frame, source.y_m), 5, 0,
              2 * M_PI);
    cairo_stroke(cairo);
}

static void draw_moment(const Scene *scene, double travelled_m, double *values, Panel panel) {
    const double elapsed_s = travelled_m / scene->line->speed_of_sound_m_s;
    sample_field(scene, scene->launch_s + elapsed_s, values);
    char title[64];
    snprintf(title, sizeof title, "%.0f Hz pulse after %.1f ms", scene->pulse_hz, 1000 * elapsed_s);
    const ColourMap map = {
        .chart = {.x = scene->across, .y = scene->along, .title = title, .equal_scales = true},
        .columns = GRID,
        .rows = GRID,
        .values = values,
        .scale = {"Pressure over its peak", -1, 1},
        .diverging = true};
    const ChartFrame frame = colour_map_draw(panel, &map);
    mark_drivers_and_source(scene, &frame);
}

bool focus_plot(Section *section, const PlotRequest *request, Error *error) {
    const Focus *focus = section->state;
    const LineArray *line = &focus->line;
    const VirtualSource source = focus_source(section);
    const double aliasing_hz = driving_aliasing_hz(line, source);
    const double usual_hz = fmin(aliasing_hz / 2, section->rate_hz / 8);
    const size_t pulses = max_size(request->frequency_count, 1);
    char title[200];
    snprintf(title, sizeof title, "%s: %zu drivers, spatial aliasing above %.0f Hz", section->name,
             line->drivers, aliasing_hz);
    Figure *figure = figure_create(title, COUNT_OF(moments), pulses, 390, 340);
    double *values = calloc(GRID * GRID, sizeof *values);
    bool drawn = figure && values;
    for (size_t row = 0; drawn && row < pulses; row++) {
        Scene scene = lay_out(line, source);
        scene.pulse_hz =
            fmax(request->frequency_count ? request->frequencies_hz[row] : usual_hz, LOWEST_HZ);
        drawn = play_pulse(&scene, array_geometry(focus->array), section->rate_hz);
        for (size_t column = 0; drawn && column < COUNT_OF(moments); column++)
            draw_moment(&scene, moments[column] * scene.step_m, values,
                        figure_panel(figure, row * COUNT_OF(moments) + column));
        sound_destroy(scene.signals);
    }
    const bool written =
        drawn ? figure_write(figure, request->path, error) : error_no_memory(error);
    free(values);
    figure_destroy(figure);
    return written;
}
