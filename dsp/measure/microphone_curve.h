// SPDX-License-Identifier: GPL-3.0-or-later
// A microphone's own frequency response, and its removal from what it measured. Never on the audio
// thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double frequency_hz, level_db, phase_rad; // the phase has no jumps
} CurvePoint;

typedef struct {
    size_t count;       // at least 2
    CurvePoint *points; // by rising frequency, above 0 Hz
    bool has_phase;     // without it, the microphone is taken for minimum-phase
} MicrophoneCurve;

void microphone_curve_destroy(MicrophoneCurve *curve);

// Straight between the points on a logarithmic frequency axis, and level beyond them.
CurvePoint microphone_curve_at(const MicrophoneCurve *curve, double frequency_hz);

// Divides response[frames] by the curve, in place. False without memory.
bool microphone_curve_remove(const MicrophoneCurve *curve, float *response, size_t frames,
                             double rate_hz);
