// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/demo/show.h"

#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "hw/sensor.h"

#include <unistd.h>

#define BAR_RANGE_DB 24.0
#define BAR_TOP_AT_LEAST_DB (-40.0)

static void print_heading(const DemoKind *kind, int osc_port, bool on_terminal) {
    log_print("\n%s\nSteer it:\n"
              "  oscsend 127.0.0.1 %d /voice/azimuth f 110\n"
              "It starts quietly. Louder:\n"
              "  oscsend 127.0.0.1 %d /engine/gain_db f 10\n%s\n",
              kind->heading, osc_port, osc_port, on_terminal ? "Ctrl-C stops it.\n" : "");
    log_print("azimuth  driver");
    for (size_t driver = 1; driver <= kind->drivers; driver++)
        log_print("%*zu", on_terminal ? 3 : 5, driver);
    log_print("\n");
}

static void print_bars(double azimuth_deg, const double *levels_db, size_t drivers) {
    static const char *const bars[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    const size_t steps = COUNT_OF(bars) - 1;
    double top_db = BAR_TOP_AT_LEAST_DB;
    for (size_t driver = 0; driver < drivers; driver++)
        top_db = fmax(top_db, levels_db[driver]);
    log_print("\r%7.0f   level", azimuth_deg);
    for (size_t driver = 0; driver < drivers; driver++) {
        const double height = clamp(1 + (levels_db[driver] - top_db) / BAR_RANGE_DB, 0, 1);
        const char *bar = bars[lround(height * (double)steps)];
        log_print(" %s%s", bar, bar);
    }
}

static void print_numbers(double azimuth_deg, const double *levels_db, size_t drivers) {
    log_print("%7.0f      dB", azimuth_deg);
    for (size_t driver = 0; driver < drivers; driver++)
        log_print("%5.0f", levels_db[driver]);
    log_print("\n");
}

static bool sensor_tracks(const Controls *controls) {
    Error error;
    const Param *state = param_table_find(controls->table, "/wand/state", &error);
    return state && state->number == SENSOR_TRACKING;
}

bool demo_show_tick(Controls *controls, void *demo_show) {
    DemoShow *show = demo_show;
    const bool on_terminal = isatty(STDOUT_FILENO);
    const double now_s = loop_now_s(controls->loop);
    Error error;
    Param *azimuth = param_table_find(controls->table, "/voice/azimuth", &error);
    const Param *levels = param_table_find(controls->table, "/engine/levels", &error);
    const Param *osc_port = param_table_find(controls->table, "/osc/port", &error);
    if (!azimuth || !osc_port || !levels || levels->count < show->kind->drivers)
        return false;
    if (show->started_s == 0) {
        show->started_s = show->shown_s = now_s;
        print_heading(show->kind, (int)osc_port->number, on_terminal);
    }
    const double elapsed_s = now_s - show->started_s;
    if (!show->steered && sensor_tracks(controls)) // its turn adds to the azimuth
        param_write_number(azimuth, 0, &error);
    if (!show->steered && azimuth->writes != show->own_writes) {
        show->steered = true;
        controls->say("the voice is yours now");
    }
    if (!show->steered && param_write_number(azimuth, 360 * elapsed_s / DEMO_TURN_S, &error))
        show->own_writes = azimuth->writes;
    if (now_s - show->shown_s >= (on_terminal ? 0.05 : 1)) {
        show->shown_s = now_s;
        (on_terminal ? print_bars : print_numbers)(azimuth->number, levels->numbers,
                                                   show->kind->drivers);
    }
    return elapsed_s < show->duration_s;
}
