// SPDX-License-Identifier: GPL-3.0-or-later
// Where the files that a rig names, and the rig's own state, are. Control thread only.
#pragma once

#include "control/param.h"

// Splits a PARAM_PATHS key's text into `paths`, relative to the file `beside`; or to the current
// folder if that is NULL.
bool paths_resolve(Param *param, const char *beside, Error *error);

// Under systemd its STATE_DIRECTORY; else beside the rig; or, where that cannot be written, under
// XDG_STATE_HOME. Release with free; NULL without memory.
char *paths_default_state_folder(const char *rig_path);
