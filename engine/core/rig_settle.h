// SPDX-License-Identifier: GPL-3.0-or-later
// Starting at the levels that the services have set, such as those of a start preset.
#pragma once

#include "engine/core/rig.h"

// Control thread, while the audio thread does not have the rig. Commits, and puts the gains and
// mutes in force with no fade.
void rig_settle(Rig *rig);
