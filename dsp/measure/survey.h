// Every figure of analysis.h and decay.h, for all the paths of a matrix. Never on the audio thread.
#pragma once

#include "dsp/measure/decay.h"

// Octaves from 63 Hz to 16 kHz, and third octaves from 20 Hz to 20 kHz.
enum { SURVEY_OCTAVES = 9, SURVEY_THIRDS = 31 };

double survey_octave_hz(size_t index); // nominal: 63, 125, ...
double survey_third_hz(size_t index);
Band survey_octave(size_t index);
// How many of the bands a sample rate reaches.
size_t survey_octave_count(double rate_hz);
size_t survey_third_count(double rate_hz);

typedef struct {
    Band band;                      // of levels, interaural level differences and separation
    double direct_s, reverberant_s; // of the direct-to-reverberant ratio
} SurveyRequest;

typedef struct {
    double delay_s, level_db, direct_to_reverberant_db;
    size_t peak_frame;
    Decay decay, octave_decays[SURVEY_OCTAVES];
    double octave_levels_db[SURVEY_OCTAVES], third_levels_db[SURVEY_THIRDS];
} PathSurvey;

// Where the matrix has two outputs, the first being the left ear.
typedef struct {
    double level_db, time_s;
} Interaural;

typedef struct {
    const FilterMatrix *matrix;
    SurveyRequest request;
    PathSurvey *paths;      // [input * outputs + output]
    Interaural *interaural; // [input]; or NULL
    // Means over the paths that give one. `mean` is over the octaves from 125 Hz to 4 kHz.
    double reverberation_s, octave_reverberation_s[SURVEY_OCTAVES], mean_reverberation_s;
    bool has_separation; // the matrix is square, and more than one path
    double separation_db, octave_separation_db[SURVEY_OCTAVES];
} Survey;

// Calls `on_progress` after each path. NULL without memory.
Survey *survey_create(const FilterMatrix *matrix, SurveyRequest request,
                      void (*on_progress)(void *context, double share_done), void *context);
void survey_destroy(Survey *survey);
