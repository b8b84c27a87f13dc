// SPDX-License-Identifier: GPL-3.0-or-later
// The period of a render that was given none. Any thread.
#pragma once

#include "engine/core/rig.h"

#define USUAL_RENDER_PERIOD_FRAMES 256

// A rig that sounds the same under any period gets a long one and may delay, which is faster. Any
// other gets the usual one.
void render_period_choose(const Settings *settings, RigSetup *setup);
