// SPDX-License-Identifier: GPL-3.0-or-later
// What a set of driver filters radiates. Any thread but the audio thread.
#pragma once

#include "dsp/beam/radiation.h"

// The filters at one frequency.
typedef struct {
    const Radiation *radiation;
    double frequency_hz;
    double boost_db;
    // 0 at first. Above that, levels are the mean power over drivers with such random errors.
    double tolerance_db;
    double complex weights[MAX_BEAM_DRIVERS]; // without the trims, which undo the drivers' faults
} Drive;

// filters[driver]; a path may be empty.
void drive_init(Drive *drive, const Radiation *radiation, const Filter *filters,
                double frequency_hz);

// What to show beside the figures of ideal drivers, where the array states no tolerance.
#define USUAL_TOLERANCE_DB 1.0

// Levels are relative to one driver on its own axis. Both are false without memory.
bool drive_levels_db(const Drive *drive, const Vector *directions, size_t count, double *levels_db);
// The level along the axis over the mean of all directions.
bool drive_directivity_db(const Drive *drive, Vector axis, double *directivity_db);
