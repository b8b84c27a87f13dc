// SPDX-License-Identifier: GPL-3.0-or-later
// What is asked of a reader of filters, whatever the format.
#pragma once

#include "config/audio/fuma.h"
#include "dsp/base/error.h"
#include "dsp/signal/filter_matrix.h"

// "auto", "text", then BruteFIR's names for samples without a header. Ends in NULL.
extern const char *const filter_format_names[];
enum { FILTER_FORMAT_AUTO, FILTER_FORMAT_TEXT, FILTER_FORMAT_FIRST_RAW };

// How the channels of a sound file are meant: outputs, with the inputs one after another in time;
// paths, the first input's first; or HeSuVi's 14.
typedef enum { LAYOUT_AUTO, LAYOUT_PACKED, LAYOUT_PATHS, LAYOUT_HESUVI } FilterLayout;
extern const char *const filter_layout_names[]; // ends in NULL

// Zero is the default of every field.
typedef struct {
    size_t inputs, outputs; // what the file must have; 0 leaves it to the file
    double rate_hz;         // resampled to this, with gain and timing kept; 0 keeps the file's
    bool diagonal;          // channel k is the path from input k to output k
    size_t advance_frames;  // cut from the start of every path, at `rate_hz`
    FilterLayout layout;
    bool is_played;         // by a [matrix], whose keys a message may name
    bool inputs_are_places; // of a measurement, so there may be more than a rig has channels
    FumaUse fuma;           // for the outputs of a B-format file

    // For files without a header.
    size_t format;       // an index of filter_format_names
    double file_rate_hz; // 0: `rate_hz`
    size_t skip_bytes;

    // For SOFA files: one or the other.
    const double *measurements;   // [pick_count], from 1
    const double *directions_deg; // [pick_count][azimuth, elevation]; each picks the nearest
    size_t pick_count;
} FilterRequest;
