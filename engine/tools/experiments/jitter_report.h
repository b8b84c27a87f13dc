// SPDX-License-Identifier: GPL-3.0-or-later
// The jitter study beside the values that Yano and Hatano print. Main thread only.
#pragma once

#include "dsp/base/error.h"
#include "engine/tools/experiments/jitter_study.h"

// What the paper's text gives for its curves, in dB.
#define PRINTED_WORST_ERROR_GAP_DB 10.0
#define PRINTED_LOW_PASS_GAIN_DB(signal) ((signal) == STUDY_MLS ? 17.0 : 3.0)

extern const char *const study_signal_names[STUDY_SIGNALS];

// studies[STUDY_SIGNALS]
void jitter_print_tables(const SignalStudy *studies);
bool jitter_plot(const SignalStudy *studies, const char *path, Error *error);
