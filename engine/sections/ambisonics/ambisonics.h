// SPDX-License-Identifier: GPL-3.0-or-later
// What others may know of an [ambisonics] section, in a rig that is not live.
#pragma once

#include "engine/core/section.h"

// What brings that channel of its stream to N3D.
double ambisonics_gain_to_n3d(const Section *section, size_t harmonic);
