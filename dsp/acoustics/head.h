// SPDX-License-Identifier: GPL-3.0-or-later
// A head's impulse responses (HRIRs) for any direction. The nearest measurements are moved to a
// common arrival time before they are mixed, so the result has no comb filter and changes
// continuously with the direction. Never on the audio thread; look-ups may run on several at once.
#pragma once

#include "dsp/base/error.h"
#include "dsp/math/rotation.h"
#include "dsp/signal/filter_matrix.h"

enum { LEFT_EAR, RIGHT_EAR, EARS };

#define HEAD_RADIUS_M 0.0875

typedef struct Head Head;

// Input m of `responses` was measured from positions_m[m], in the head's frame; its outputs are the
// left and the right ear. Of a set with several distances the middle one is used. Takes over
// `responses`, even when it fails.
Head *head_create(FilterMatrix *responses, const Vector *positions_m, Error *error);
void head_destroy(Head *head);

// Makes it a head of another rate, which resamples each measurement when it is first needed. That
// saves a long start where few directions are used. From then on, one look-up at a time. The
// responses must not start at once, as it leaves out the taps that would make up for that.
bool head_resample_on_demand(Head *head, double rate_hz, Error *error);

size_t head_taps(const Head *head);

// Fills left[head_taps] and right[head_taps] for a source in this direction, of any length, in the
// head's frame. A measured direction gives its measurement, with the set's own gain and delay.
// False without memory, and only if it resamples on demand.
bool head_response(const Head *head, Vector direction, float *left, float *right);
