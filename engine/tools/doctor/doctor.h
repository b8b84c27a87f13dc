// SPDX-License-Identifier: GPL-3.0-or-later
// Looks for what commonly keeps a rig from playing. Main thread.
#pragma once

#include "engine/core/settings.h"

// Prints one line for each finding, with the cure. True if there is no problem. Either argument may
// be NULL. It opens no serial port, which would reset an Arduino.
bool doctor_examine(const RigSource *rig, const char *server_name);
