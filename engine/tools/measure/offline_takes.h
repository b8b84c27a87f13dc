// SPDX-License-Identifier: GPL-3.0-or-later
// Takes from files: a signal, and what a separate recorder made of it. Main thread only.
#pragma once

#include "control/lists.h"
#include "engine/tools/measure/microphones.h"
#include "engine/tools/measure/sidecar.h"

typedef struct {
    const char *signal_path, *recording_path;
    ChannelList channels;        // of the recording that have microphones; none for all
    ChannelList signal_channels; // of another program's signal; none for all
    size_t loopback_channel;     // of the recording, from 1; 0 for none
    const Microphones *microphones;
    double start_s;  // where the signal starts in the recording; negative to find it
    double length_s; // of each response; 0 for all there is
    double least_snr_db, max_slip_frames;
    bool same_clock;
} OfflineRequest;

typedef struct {
    size_t count; // one for each loudspeaker
    Take *takes[MAX_CHANNELS];
    ChannelList channels; // of the recording: the takes', then any loopback
    long first_frame;     // of the recording, where the first take's responses begin
    json_t *settings;     // as a live measurement's
} OfflineTakes;

// Fails unless every take is good. Release the result either way.
bool offline_takes_make(const OfflineRequest *request, OfflineTakes *result, Error *error);
void offline_takes_release(OfflineTakes *result);
