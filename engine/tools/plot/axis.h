// SPDX-License-Identifier: GPL-3.0-or-later
// The range and ticks of a chart's axis. Main thread only.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *label;       // with its unit: "Level (dB)"; or NULL
    double minimum, maximum; // equal: fitted to the data
    bool logarithmic;
    double tick_step; // of a linear axis; 0 chooses one
} Axis;

enum { MAX_TICKS = 64 };

typedef struct {
    size_t count;
    double values[MAX_TICKS];
    char labels[MAX_TICKS][24]; // "" for a minor tick
} Ticks;

// Keeps a range that was given; else takes a round one that holds the data's.
Axis axis_settle(Axis axis, double lowest, double highest, bool round_outwards);
// 0 at the minimum and 1 at the maximum.
double axis_share(const Axis *axis, double value);
Ticks axis_ticks(const Axis *axis, double label_room);
