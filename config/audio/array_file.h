// SPDX-License-Identifier: GPL-3.0-or-later
// Files that describe a spherical array: tables of directions and measured responses. Any thread
// but the audio thread.
#pragma once

#include "dsp/beam/measured.h"

// A loudspeaker layout or a table of directions, as unit vectors. Release with free. Among
// `drivers`, a direction that is there twice is an error.
Vector *directions_file_read(const char *path, bool drivers, size_t *count, Error *error);

typedef struct {
    // One SOFA file; or sound files: one with a channel per driver and the directions' responses
    // one after another, one per direction, or one per driver with a channel per direction.
    const char *const *paths;
    size_t path_count;
    const char *directions_path; // the table that goes with sound files; or NULL
    size_t drivers;
} MeasurementSource;

// The responses keep the files' rate. Release it whether or not this succeeds.
bool array_measurement_read(const MeasurementSource *source, ArrayMeasurement *measurement,
                            Error *error);
void array_measurement_release(ArrayMeasurement *measurement);
