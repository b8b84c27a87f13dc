// SPDX-License-Identifier: GPL-3.0-or-later
// For the files behind offline_takes.h. Main thread only.
#pragma once

#include "engine/tools/measure/offline_takes.h"

// The microphones' channels at this rate, then the loopback if there is one.
Sound *offline_read_recording(const OfflineRequest *request, double rate_hz, OfflineTakes *result,
                              Error *error);
// Takes over the take, which may be NULL for lack of memory. False, with the cause, if it is bad.
bool offline_add_take(const OfflineRequest *request, Take *take, OfflineTakes *result,
                      Error *error);

// A signal from "hedron signal", and one from another program.
bool own_signal_make_takes(const OfflineRequest *request, OfflineTakes *result, Error *error);
bool other_signal_make_takes(const OfflineRequest *request, OfflineTakes *result, Error *error);
