// SPDX-License-Identifier: GPL-3.0-or-later
// The calibration files of a measurement's microphones. Main thread only.
#pragma once

#include "dsp/measure/microphone_curve.h"
#include "dsp/measure/take.h"
#include "engine/core/name_list.h"

#include <jansson.h>

typedef struct {
    NameList paths;                        // none, one for all inputs, or one for each
    MicrophoneCurve *curves[MAX_CHANNELS]; // NULL where the list has a gap
} Microphones;

// `list` names the files, or is NULL. Release them either way.
bool microphones_read(Microphones *microphones, const char *list, Error *error);
void microphones_release(Microphones *microphones);
bool microphones_check_count(const Microphones *microphones, size_t inputs, Error *error);

// Takes each microphone's own response out of the take's.
bool microphones_correct(const Microphones *microphones, Take *take, Error *error);
void microphones_describe(const Microphones *microphones, json_t *settings);
