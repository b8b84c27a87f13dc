// SPDX-License-Identifier: GPL-3.0-or-later
// What the user is told about a take. Main thread only.
#pragma once

#include "dsp/base/error.h"
#include "dsp/measure/take.h"

// A table on stdout, with a row for each input of each good take. Both count from 0; a position
// is shown only `with_positions`.
void verdict_print_heading(bool with_positions);
void verdict_print_rows(const Take *take, bool with_positions, size_t position, size_t output);

// The take's fault and its cure. `input_name` is that of the fault's channel, which is one
// past the take's for a loopback. Always false.
bool verdict_explain(const Take *take, const char *input_name, Error *error);
// The same for a first loudspeaker that came so much later when it played again; NAN if it did not.
bool verdict_explain_slip(double slip_frames, Error *error);

// Notices about good takes. The first channel whose hum is worth one, or SIZE_MAX.
size_t verdict_humming_channel(const Take *take);
void verdict_mention_hum(const Take *take, size_t channel, const char *input_name);
// takes[loudspeaker]
void verdict_mention_polarity(Take *const *takes, size_t count);
