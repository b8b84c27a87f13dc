// SPDX-License-Identifier: GPL-3.0-or-later
// What a rig does with FuMa B-format files. Any thread but the audio thread.
#pragma once

#include "config/audio/fuma.h"
#include "engine/core/section.h"

// They are converted for its [ambisonics]. A rig without one keeps them as they are, since its
// filters may be a decoder for FuMa.
FumaUse rig_fuma_use(const Rig *rig);
