// SPDX-License-Identifier: GPL-3.0-or-later
// For commands that play to the drivers of a rig's array without running the rig. Main thread only.
#pragma once

#include "engine/sections/array/geometry.h"
#include "engine/tools/measure/play_record.h"

// Connects the player's output of each of `drivers` that is not dead: to its port in `given`, which
// has one for each output of the rig or is NULL; else to that in the connect_outputs of `engine`,
// the keys of [engine]; else to wherever the same output of the running rig goes.
bool driver_ports_connect(PlayRecord *player, const Param *engine, const char *given,
                          const ArrayGeometry *geometry, const ChannelList *drivers, Error *error);
