// SPDX-License-Identifier: GPL-3.0-or-later
// Takes from files: a signal, and what a separate recorder made of it. Main thread only.
#pragma once

#include "dsp/base/limits.h"
#include "engine/tools/measure/sidecar.h"

#include <stdint.h>

typedef struct {
    const char *signal_path, *recording_path;
    size_t channel_count;     // of the recording that are used; 0 for all
    const uint16_t *channels; // from 0
    double start_s;           // where the signal starts in the recording; negative to find it
    double length_s;          // of each response; 0 for all there is
    double least_snr_db;
    bool same_clock;
} OfflineRequest;

typedef struct {
    size_t count; // one for each loudspeaker
    Take *takes[MAX_CHANNELS];
    long first_frame; // of the recording, where the first take's responses begin
    json_t *settings; // as a live measurement's
} OfflineTakes;

// Fails unless every take is good. Release the result either way.
bool offline_takes_make(const OfflineRequest *request, OfflineTakes *result, Error *error);
void offline_takes_release(OfflineTakes *result);
