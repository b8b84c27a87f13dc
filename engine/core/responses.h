// SPDX-License-Identifier: GPL-3.0-or-later
// A rig's impulse responses. Control thread.
#pragma once

#include "engine/core/rig.h"

// What really plays, for a rig that is not live: the response from each input to each output, found
// by sending impulses through the rig with its players and limiter bypassed. With a section's name,
// through that processor and the arrays alone; with NULL, through everything. Silent paths are left
// out.
FilterMatrix *rig_responses(Rig *rig, const char *section_name, Error *error);
