// SPDX-License-Identifier: GPL-3.0-or-later
// Haneda's experiment (section 6-3) in a rig's [room]: a beam is turned through eight directions,
// and the listener's ears are compared in the band from 500 to 3400 Hz. Main thread only.
#pragma once

#include "dsp/signal/sound.h"
#include "engine/core/settings.h"

// Direction i is 45 i degrees: 0 points at the listener, 90 to the right of one who faces the
// array.
enum { SURVEY_DIRECTIONS = 8 };
enum { SURVEY_TOWARD, SURVEY_AWAY, SURVEY_DISTANCE_CASES };

// The paper's Table 1, from one real room.
#define PAPER_TOWARD_DB 12.33
#define PAPER_AWAY_DB 1.56

typedef struct {
    double direction_deg[SURVEY_DIRECTIONS];
    double azimuth_deg[SURVEY_DIRECTIONS];         // the beam's own key
    double level_difference_db[SURVEY_DIRECTIONS]; // the right ear over the left
    double direct_to_reverberant_db[SURVEY_DISTANCE_CASES];
    Sound *right_ear[SURVEY_DISTANCE_CASES]; // in the band
    double direct_s;                         // when the direct sound peaks in those
} BeamSurvey;

// A NULL name takes the rig's only section of that type. Clear the survey afterwards, also on
// failure.
bool beam_survey_run(const RigSource *source, const char *beam_name, const char *room_name,
                     BeamSurvey *survey, Error *error);
void beam_survey_clear(BeamSurvey *survey);

bool beam_survey_plot(const BeamSurvey *survey, const char *path, Error *error);
