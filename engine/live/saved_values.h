// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps the values that were set while playing in a file, so that they outlast a crash, a kill or a
// power cut. An orderly stop removes the file, and the next start is the rig as written.
// Control thread only.
#pragma once

#include "engine/core/settings.h"

typedef struct SavedValues SavedValues;

// Restores what an earlier run of this client left behind: see restoration.h. While another process
// owns the file, it leaves it alone. NULL without memory.
SavedValues *saved_values_open(Settings *settings, const char *client_name);
// Often; it may write parameters. At most twice a second, and after a change, it writes the file
// from another thread. This and the next take NULL.
void saved_values_tend(SavedValues *saved, const Settings *settings);
void saved_values_close(SavedValues *saved, bool orderly);
