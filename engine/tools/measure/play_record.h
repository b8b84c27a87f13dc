// SPDX-License-Identifier: GPL-3.0-or-later
// For measurements and the wiring check: plays a signal to one JACK port while it records others,
// sample for sample. Main thread only.
#pragma once

#include "dsp/measure/drift.h"
#include "engine/core/name_list.h"
#include "engine/jack/client.h"

typedef struct PlayRecord PlayRecord;

// Connected, and silent. Either list may be empty.
PlayRecord *play_record_open(const char *client_name, const char *server_name,
                             const NameList *play_to, const NameList *record_from, Error *error);
void play_record_close(PlayRecord *self);

// The port out_N of an output, counted from 0, made if need be; the caller may connect it.
jack_port_t *play_record_output(PlayRecord *self, size_t output, Error *error);
Client *play_record_client(const PlayRecord *self);

double play_record_rate_hz(const PlayRecord *self);
size_t play_record_period_frames(const PlayRecord *self);
// Since the client was opened. A change of period counts as one.
size_t play_record_xruns(const PlayRecord *self);

// Once, before any run with inputs: makes room for recordings of up to `frames`.
bool play_record_reserve(PlayRecord *self, size_t frames, Error *error);

typedef struct {
    size_t output;
    const float *samples; // [sample_count]; must last until the client is closed
    size_t sample_count;
    float gain;
    size_t fade_from;    // the frame at which to fade out, if the samples go on
    size_t frames;       // to record
    const char *task;    // shown with the progress; NULL shows none
    size_t delay_frames; // of silence before the samples
} PlayRecordRun;

// Returns when the run is over; `recording`, which may be NULL, lasts until the next. An input that
// clips fades the signal out and ends the run early. An interruption does too, and is an error.
bool play_record_run(PlayRecord *self, PlayRecordRun run, TakeRecording *recording, Error *error);
