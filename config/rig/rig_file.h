// SPDX-License-Identifier: GPL-3.0-or-later
// The syntax of a rig: sections of keys and values. What they mean is the engine's business.
// Any thread but the audio thread.
#pragma once

#include "config/rig/rig_entries.h"

// A jconvolver or mcfx configuration is read as the [engine] and [matrix] that play it.
RigFile *rig_file_read(const char *path, Error *error);
// The same, but it goes on past lines that cannot be read, and lists them in `faults`.
RigFile *rig_file_read_with_faults(const char *path, Error *error);
