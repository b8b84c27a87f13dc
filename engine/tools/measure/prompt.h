// SPDX-License-Identifier: GPL-3.0-or-later
// Waiting for the person who measures. Main thread only.
#pragma once

#include "dsp/base/error.h"

// False if interrupted, and if the input ends first: the error then ends in `cure`. With a NULL
// `cure`, the end of the input counts as Enter.
bool prompt_wait_for_enter(const char *cure, Error *error);
