// SPDX-License-Identifier: GPL-3.0-or-later
// The keys that [beam] and [ambisonics] have in common, first in both declarations.
#pragma once

#include "engine/sections/array/array.h"
#include "engine/sections/array/mixer.h"

enum {
    STEERED_ARRAY,
    STEERED_AZIMUTH,
    STEERED_ELEVATION,
    STEERED_ROLL,
    STEERED_TAPS,
    STEERED_DELAY_MS,
    STEERED_AIM_AZIMUTH,
    STEERED_AIM_ELEVATION,
    STEERED_PARAM_COUNT,
};

// clang-format off
#define STEERED_PARAMS                                                                             \
    [STEERED_ARRAY] = {"array", PARAM_TEXT, .required = true,                                      \
        .help = "The name of the [array] that plays it"},                                          \
    [STEERED_AZIMUTH] = {"azimuth", PARAM_ANGLE, PARAM_LIVE, "deg",                                \
        .help = "Turns it to the left"},                                                           \
    [STEERED_ELEVATION] = {"elevation", PARAM_NUMBER, PARAM_LIVE, "deg", -90, 90,                  \
        .help = "Raises it"},                                                                      \
    [STEERED_ROLL] = {"roll", PARAM_ANGLE, PARAM_LIVE, "deg",                                      \
        .help = "Tilts it to the right about its own axis"},                                       \
    [STEERED_TAPS] = {"taps", PARAM_INTEGER, .minimum = 32, 262144, "4800",                        \
        .help = "The most taps its filters may have; they need no more than four times their "     \
                "delay"},                                                                          \
    [STEERED_DELAY_MS] = {"delay_ms", PARAM_NUMBER, .unit = "ms", 1, 50, "9.8",                    \
        .help = "The filters' delay, at most half their taps; a longer one keeps the pattern to "  \
                "lower frequencies"},                                                              \
    [STEERED_AIM_AZIMUTH] = {"aim_azimuth", PARAM_ANGLE, PARAM_READING, "deg",                     \
        .help = "Where it points, after a tracker's turn"},                                        \
    [STEERED_AIM_ELEVATION] = {"aim_elevation", PARAM_NUMBER, PARAM_READING, "deg", -90, 90,       \
        .help = "Where it points, after a tracker's turn"}

#define MAX_BOOST_PARAM(access)                                                                    \
    {"max_boost_db", PARAM_NUMBER, access, "dB", -20, 60, "10",                                    \
        .help = "The most that the drivers' squared gains may add up to at any frequency; where "  \
                "that is reached, the pattern widens"}
// clang-format on

// Control thread. NULL with the error blamed on the `array` key.
Mixer *steered_mixer(Section *section, Error *error);
// Also sets the section's delay and tail.
FilterSpan steered_settle_span(Section *section, const Radiation *radiation);
void steered_report_aim(Section *section);

// The section's frame: the tracker's turn, applied to its own attitude.
Quaternion steered_frame(const Param *params, Quaternion turn); // any thread but the audio thread
Quaternion steered_live_frame(const Block *block);              // audio thread

// Any thread.
size_t steered_fade_frames(const Section *section);
bool same_frame(Quaternion a, Quaternion b);
