// SPDX-License-Identifier: GPL-3.0-or-later
// Found paths as presets that aim a beam along them. Main thread.
#pragma once

#include "dsp/beam/path_finder.h"
#include "engine/core/section.h"

enum { PATH_NAME_BYTES = 32 };

// "direct", "reflection-1" and so on.
void path_name(size_t index, char name[PATH_NAME_BYTES]);

// Replaces the beam's aim in the presets of those names, and takes it out of any that are left
// from a longer list. All else in the rig's presets stays.
bool path_presets_store(const Section *beam, const FoundPaths *found, Error *error);
