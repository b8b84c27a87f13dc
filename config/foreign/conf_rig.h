// SPDX-License-Identifier: GPL-3.0-or-later
// Another convolver's configuration in the place of a rig. Any thread but the audio thread.
#pragma once

#include "config/foreign/conf_file.h"
#include "config/rig/rig_entries.h"

// Adds an [engine] with its JACK names and connections, and a [matrix matrix] that reads `path`.
bool conf_rig_fill(RigFile *rig, TextFile *text, const char *path, Error *error);
bool conf_rig_fill_from_brutefir(RigFile *rig, const TextFile *text, const char *path,
                                 Error *error);

// A value for input_names or output_names, with `prefix` and its number for a port that has no
// name. Release with free; NULL without memory.
char *conf_rig_port_names(const ConfPort *ports, size_t count, const char *prefix);
