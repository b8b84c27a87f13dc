// SPDX-License-Identifier: GPL-3.0-or-later
// Passes what other programs send on to a tracker, or in a rig without one to the sections
// themselves: an orientation, and the position of ADM-OSC's listener. Control thread only.
#pragma once

#include "control/osc/app_dialects.h"

// Of a [tracker]: whether it reads a port, JACK MIDI or opentrack.
bool tracker_has_device(const ParamGroup *tracker);
// NULL where the rig has none.
ParamGroup *osc_apps_tracker(const ParamTable *table, const char *tracker_name);
OscOutcome osc_apps_handle(OscApps *apps, const OscRequest *request);
