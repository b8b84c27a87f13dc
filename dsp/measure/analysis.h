// SPDX-License-Identifier: GPL-3.0-or-later
// Every figure of response.h and decay.h, for all the paths of a matrix. Never on the audio thread.
#pragma once

#include "dsp/measure/decay.h"

// Octaves from 63 Hz to 16 kHz, and third octaves from 20 Hz to 20 kHz.
enum { ANALYSIS_OCTAVES = 9, ANALYSIS_THIRDS = 31 };

double analysis_octave_hz(size_t index); // nominal: 63, 125, ...
double analysis_third_hz(size_t index);
Band analysis_octave(size_t index);
// How many of the bands a sample rate reaches.
size_t analysis_octave_count(double rate_hz);
size_t analysis_third_count(double rate_hz);

typedef struct {
    Band band;                      // of levels, interaural level differences and separation
    double direct_s, reverberant_s; // of the direct-to-reverberant ratio
} AnalysisRequest;

typedef struct {
    double delay_s, level_db, direct_to_reverberant_db;
    size_t peak_frame;
    Decay decay, octave_decays[ANALYSIS_OCTAVES];
    double octave_levels_db[ANALYSIS_OCTAVES], third_levels_db[ANALYSIS_THIRDS];
} PathAnalysis;

// Where the matrix has two outputs, the first being the left ear.
typedef struct {
    double level_db, time_s;
} Interaural;

typedef struct {
    const FilterMatrix *matrix;
    AnalysisRequest request;
    PathAnalysis *paths;    // [input * outputs + output]
    Interaural *interaural; // [input]; or NULL
    // Means over the paths that give one. `mean` is over the octaves from 125 Hz to 4 kHz.
    double reverberation_s, octave_reverberation_s[ANALYSIS_OCTAVES], mean_reverberation_s;
    bool has_separation; // the matrix is square, and more than one path
    double separation_db, octave_separation_db[ANALYSIS_OCTAVES];
} Analysis;

// Calls `on_progress` after each path. NULL without memory.
Analysis *analysis_create(const FilterMatrix *matrix, AnalysisRequest request,
                          void (*on_progress)(void *context, double share_done), void *context);
void analysis_destroy(Analysis *analysis);
