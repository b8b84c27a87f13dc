// SPDX-License-Identifier: GPL-3.0-or-later
// A rig's impulse responses. Control thread.
#pragma once

#include "engine/core/rig.h"

// Both are for a rig that is not live. They send impulses through it, with its players and limiter
// bypassed, and leave silent paths out.

// From each input to each output. The channels of players that sections name follow the inputs.
// With a section's name, only what passes through that section.
FilterMatrix *rig_responses(Rig *rig, const char *section_name, Error *error);
// From each of the section's inputs to each of its outputs, or those of its array.
FilterMatrix *section_responses(Section *section, Error *error);
