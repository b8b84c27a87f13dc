// SPDX-License-Identifier: GPL-3.0-or-later
// What a live measurement is asked to do. Main thread only.
#pragma once

#include "dsp/base/memory_limit.h"
#include "dsp/measure/take_signal.h"
#include "engine/tools/measure/microphones.h"
#include "engine/tools/measure/pose_guide.h"
#include "engine/tools/measure/turntable.h"

#define SAFE_LEVEL_DB (-30.0)
// Under one frame, which a recorder may lose; 5 mm of a listener's movement at 48 kHz.
#define USUAL_MAX_SLIP_FRAMES 0.75

// What to do with the takes of an earlier run.
typedef enum { EARLIER_REFUSE, EARLIER_RESUME, EARLIER_DISCARD } EarlierTakes;

typedef struct {
    const char *path; // a .wav file, a .csv table of poses, or a folder
    const char *client_name;
    NameList play, record;
    const char *loopback_port; // recorded after those; or NULL
    Microphones microphones;
    Turntable turntable;
    PoseGuide *poses;             // in place of a turntable; or NULL
    size_t arc_count;             // 0, or one for each input
    double arc_deg[MAX_CHANNELS]; // elevations of the microphones
    double keep_s;                // of each response in a .wav file; 0 for all
    double least_snr_db;
    double max_slip_frames; // 0 for the usual
    bool same_clock;
    size_t retakes;
    EarlierTakes earlier;
} Measurement;

static inline bool measurement_moves(const Measurement *measurement) {
    return measurement->turntable.count > 0 || measurement->poses;
}

// A measurement in which nothing moves has one position.
static inline size_t measurement_positions(const Measurement *measurement) {
    if (measurement->poses)
        return measurement->poses->count;
    return measurement->turntable.count ? measurement->turntable.count : 1;
}

// Whether there is room to evaluate takes of so many channels.
static inline bool take_fits_memory(TakePlan plan, size_t channels, Error *error) {
    // A period is under three times the taps. Each input is held as recorded and as aligned, and
    // the signal and the transforms are as large as a few more.
    const size_t frames = 3 * plan.taps * (plan.repeats + 3);
    return memory_check(memory_for_floats(frames, 2 * channels + 6),
                        "takes of this --length with so many --repeats and inputs", error);
}
