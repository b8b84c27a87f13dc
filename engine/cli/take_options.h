// SPDX-License-Identifier: GPL-3.0-or-later
// The options that measure, signal and deconvolve share. Main thread only.
#pragma once

#include "dsp/measure/take_signal.h"
#include "engine/cli/command.h"
#include "engine/tools/measure/microphones.h"

// clang-format off
#define OPTIONS_TAKE                                                                               \
    {"signal", "KIND", "tsp, mls or sweep (the default)", 0},                                      \
    {"length", "SECONDS", "Of each response, latency and reverberation included (1)", 0},          \
    {"repeats", "N", "Periods that are averaged and compared (3)", 0},                             \
    {"level", "DB", "The signal's peak against full scale (-30)", 0},                              \
    {"low-cut", "HZ", "Spare small drivers what is below this; the cut stays in the response", 0}

#define OPTIONS_JUDGING                                                                            \
    {"min-snr", "DB", "Refuse a take whose best signal-to-noise ratio is lower (10)", 0},          \
    {"max-slip", "FRAMES", "Refuse takes whose timing slipped by more than this (0.75)", 0},       \
    {"mic-calibration", "FILES", "The microphones' calibration files: one each, or one for all", 0},\
    {"same-clock", NULL, "One device plays and records, so there is no drift to look for", 0}
// clang-format on

typedef struct {
    TakePlan plan; // but for its rate and taps
    double length_s;
} TakeOptions;

// On a bad value these say what is wrong and are false: return EXIT_WRONG_CALL.
bool take_options_read(const Call *call, TakeOptions *options);
bool take_options_least_snr(const Call *call, double *least_snr_db);
bool take_options_max_slip(const Call *call, double *max_slip_frames);

// Release them either way.
bool take_options_microphones(const Call *call, Microphones *microphones, Error *error);
// How often an option was given.
size_t take_options_count(const Call *call, const char *name);

// The signal at a sample rate, for takes of so many channels.
TakeSignal *take_options_signal(TakeOptions options, double rate_hz, size_t channels, Error *error);
