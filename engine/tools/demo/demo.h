// SPDX-License-Identifier: GPL-3.0-or-later
// A voice that turns, through one of the examples. Main thread.
#pragma once

#include "engine/core/settings.h"
#include "engine/tools/demo/kinds.h"

typedef struct {
    const DemoKind *kind;
    double duration_s;
    const char *sound_path;    // NULL: speech from espeak-ng
    const char *binaural_path; // written only where there is no sound device
    const char *server_name;   // NULL: whichever is found
    const char *const *overrides;
    size_t override_count;
} DemoJob;

bool demo_run(const DemoJob *job, Error *error);
