// SPDX-License-Identifier: GPL-3.0-or-later
// Turns a store's takes, once all are there, into the files that rigs read. Main thread only.
#pragma once

#include "engine/tools/measure/take_store.h"

// Finds out, before any sound is played, whether the result can be written. `positions_path` may
// be NULL.
bool packing_check(const Measurement *measurement, const char *positions_path, Error *error);

// A folder only gains its summary. A .wav is a packed matrix: a channel for each input and the
// outputs in turn or, from a turntable, a channel for each output and the directions in turn, with
// their table beside it. A table of poses has such a matrix beside it for each pose. The takes are
// removed once all is written.
bool packing_finish(TakeStore *store, Error *error);
