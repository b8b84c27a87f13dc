// SPDX-License-Identifier: GPL-3.0-or-later
// Impulse responses by direction, from a SOFA file. Any thread but the audio thread.
#pragma once

#include "config/audio/filter_request.h"
#include "dsp/math/rotation.h"

typedef struct {
    // Input m is measurement m. Output e * receivers + r is emitter e at receiver r: for a head, 0
    // is the left ear. The file's delays are applied and its gain is kept.
    FilterMatrix *responses;
    size_t receivers, emitters;
    Vector *source_positions_m;   // [measurement], in the listener's frame
    Vector *receiver_positions_m; // [receiver]
    Vector *listener_positions_m; // [measurement], in the room's frame
    Attitude *listener_attitudes; // [measurement], likewise
} SofaSet;

// A NULL path reads the KEMAR head that libmysofa ships. A rate of 0 keeps the file's.
SofaSet *sofa_file_read(const char *path, double rate_hz, Error *error);
void sofa_set_destroy(SofaSet *set);

// The measurements that the request picks, or all, at its rate. Each emitter of each is an input,
// and each receiver an output.
FilterMatrix *sofa_file_read_filters(const char *path, const FilterRequest *request, Error *error);
