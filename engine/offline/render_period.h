// SPDX-License-Identifier: GPL-3.0-or-later
// The period of a render that was given none. Any thread.
#pragma once

#include "engine/core/settings.h"

#define USUAL_RENDER_PERIOD_FRAMES 256

// A long period, which is faster, for a rig that sounds the same under any; else the usual one.
size_t render_period_frames(const Settings *settings);
