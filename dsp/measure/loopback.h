// SPDX-License-Identifier: GPL-3.0-or-later
// Takes that are timed by a loopback: a wire that brings the signal straight to one more channel of
// the recorder. Latency, drift and slips between takes are the same there as at the microphones,
// and so drop out. Never on the audio thread.
#pragma once

#include "dsp/measure/take.h"

// As take_evaluate_over_hum, but the recording's last channel is the loopback. The responses, of
// the others, begin when the signal reached it: at `start_frame` of the recording, which is sought
// within half a take of `first_frame`. A fault of the loopback has that last channel's number.
Take *loopback_evaluate(const TakeSignal *signal, TakeRecording recording, const Hum *hums,
                        double least_snr_db, double *start_frame);

// The last channel alone, and all but the last. They share the recording's samples.
Sound loopback_channel(const Sound *recording);
Sound loopback_microphones(const Sound *recording);
