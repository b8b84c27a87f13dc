// SPDX-License-Identifier: GPL-3.0-or-later
// Plays one cue of a script on the timeline. Control thread only.
#pragma once

#include "control/controls.h"
#include "control/script.h"

typedef struct Performance Performance;

typedef struct {
    Controls *controls;
    const ParamTable *second_table; // that the script was read against; or NULL
    bool live;                      // queries are answered in the log, not on stdout
    bool ignores_players;           // nobody else can pause them
} PerformanceSetup;

// It shares the script. NULL without memory.
Performance *performance_create(Script *script, PerformanceSetup setup);
void performance_destroy(Performance *self);

// From the parameters' present values. `late_s` of the cue have passed already.
void performance_start(Performance *self, size_t cue, double late_s);
// In place of that, goes on from where one of an earlier reading of the script is.
void performance_take_over(Performance *self, size_t cue, const Performance *previous);
// From within a line's write too. Returns how late that line is.
double performance_stop(Performance *self);

// Carries out what is due. A line without a value fires an action, or else is a query. False if a
// line was refused; the others have been carried out.
bool performance_advance(Performance *self, Error *error);
// What has been done to its player since then neither pauses nor moves it.
void performance_overlook(Performance *self);

double performance_time_left_s(const Performance *self);
size_t performance_lines_left(const Performance *self);
// Whether lines or glides are still to come, and no pause holds them.
bool performance_is_moving(const Performance *self);
