// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the lines that only a built rig refuses, such as a track that the player does not have.
// Main thread.
#pragma once

#include "engine/offline/offline.h"

// Tries the shows' lines, and those of a script if there is one. The rig is of no use afterwards.
bool rehearse(Offline *offline, const char *script_path, Error *error);
