// SPDX-License-Identifier: GPL-3.0-or-later
// What a [transaural] section has learnt, as JSON. Any thread but the audio thread.
//
//     {"format": "hedron-transaural", "version": 1, "method": "full", "layout": "9c2f...",
//      "rate_hz": 48000, "delay_s": 0, "responses": [[[left taps], [right taps]], ...]}
//
// Version 2, for a head that moved, adds "poses": [{"yaw": 5, ..., "z": 0, "responses": ...}, ...].
// Their taps are strings, of eight hexadecimal digits for each IEEE float, since so many numbers
// would take seconds to write.
#pragma once

#include "dsp/transaural/adapt/learnt.h"

#include <stdint.h>

// `layout` tells one arrangement of loudspeakers and microphones from another.
// Whole or not at all.
bool learnt_file_write(const char *path, const Learnt *learnt, uint64_t layout, Error *error);
// Fills an empty learnt model, which stays empty on failure.
bool learnt_file_read(const char *path, Learnt *learnt, uint64_t *layout, Error *error);
