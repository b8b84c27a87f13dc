// SPDX-License-Identifier: GPL-3.0-or-later
// From the recording of a take to its impulse responses, and the verdict on them. Never on the
// audio thread.
#pragma once

#include "dsp/acoustics/response.h"
#include "dsp/measure/drift.h"
#include "dsp/measure/hum.h"

#define CLIPPING_LEVEL 0.999f

// The first that applies is reported.
typedef enum {
    FAULT_NONE,
    FAULT_NOT_FINITE,
    FAULT_CLIPPED,
    FAULT_SILENT,    // no input heard the signal
    FAULT_TOO_LONG,  // sound arrived after the response should have ended
    FAULT_UNSTEADY,  // the repeats differ by more than noise explains
    FAULT_DISTORTED, // as by clipping below full scale
    FAULT_NOISY,     // even at the input that heard it best
} TakeFault;

typedef struct {
    bool heard;
    double input_peak_db;    // of the recording, against full scale
    double snr_db;           // the response's energy against that of the noise in it
    double peak_to_noise_db; // its largest sample against the noise's mean power
    double hum_hz, hum_db;   // of steady tones that are most of that noise, in dBFS; else 0
} PathQuality;

typedef struct {
    Sound *responses;       // a channel for each input
    PathQuality *qualities; // [channel]
    double drift_ppm;       // positive when the recorder's clock is the faster; NAN with no repeats
    TakeFault fault;
    size_t fault_channel;
    double fault_db; // the size of what is wrong, against the signal; for a noisy take, its SNR
} Take;

Take *take_create(size_t channels, size_t taps, double rate_hz); // NULL without memory
void take_destroy(Take *take);
void takes_destroy(Take *const *takes, size_t count);

// The link moves on only with a good take. NULL without memory.
Take *take_evaluate(const TakeSignal *signal, TakeRecording recording, double least_snr_db,
                    ClockLink *link);
// The same where the background is known, so that its tones count as noise. hums[channel].
Take *take_evaluate_over_hum(const TakeSignal *signal, TakeRecording recording, const Hum *hums,
                             double least_snr_db, ClockLink *link);

Response take_response(const Take *take, size_t channel);
size_t take_best_channel(const Take *take); // by SNR
// Whether two takes differ by no more than noise and moving air explain.
bool takes_agree(const Take *a, const Take *b);

// For other ways of making a take.

// Fills in the input peaks, and finds samples that are clipped or not finite.
void take_inspect_input(Take *take, const Sound *recording, size_t first_frame, size_t frames);
// Fills in the rest of a channel's quality, from the mean power of the noise in its response.
void take_rate_response(Take *take, size_t channel, double noise_power);
// Finds silence and noise, once every channel is rated.
void take_judge_levels(Take *take, double least_snr_db);
// Keeps whichever fault comes first in the list.
void take_report_fault(Take *take, TakeFault fault, size_t channel, double size_db);
