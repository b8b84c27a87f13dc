// A jconvolver or mcfx configuration in the place of a rig. Any thread but the audio thread.
#pragma once

#include "config/conf_file.h"
#include "config/rig_file.h"

// Adds an [engine] with its JACK names and connections, and a [matrix matrix] that reads `path`.
bool conf_rig_fill(RigFile *rig, TextFile *text, const char *path, Error *error);
