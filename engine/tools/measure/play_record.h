// SPDX-License-Identifier: GPL-3.0-or-later
// The JACK client of a measurement: plays a signal to one port while it records the others, sample
// for sample. Main thread only.
#pragma once

#include "dsp/measure/drift.h"
#include "engine/core/name_list.h"

typedef struct PlayRecord PlayRecord;

// Connected, and silent.
PlayRecord *play_record_open(const char *client_name, const NameList *play_to,
                             const NameList *record_from, Error *error);
void play_record_close(PlayRecord *play_record);

double play_record_rate_hz(const PlayRecord *play_record);
size_t play_record_period_frames(const PlayRecord *play_record);
// Since the client was opened. A change of period counts as one.
size_t play_record_xruns(const PlayRecord *play_record);

// Once, before any run: makes room for recordings of up to `frames`.
bool play_record_reserve(PlayRecord *play_record, size_t frames, Error *error);

typedef struct {
    size_t output;
    const float *samples; // [sample_count]; must last until the client is closed
    size_t sample_count;
    float gain;
    size_t fade_from; // the frame at which to fade out, if the samples go on
    size_t frames;    // to record
    const char *task; // shown with the progress
} PlayRecordRun;

// Returns when the run is over; the recording lasts until the next. An input that clips fades the
// signal out and ends the run early. An interruption does too, and is an error.
bool play_record_run(PlayRecord *play_record, PlayRecordRun run, TakeRecording *recording,
                     Error *error);
