// SPDX-License-Identifier: GPL-3.0-or-later
// Where a value in a rig ends and its comment starts. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

// Takes the comment, spaces and enclosing quotes off what follows `key =`, in place. A `#` or `;`
// is part of the value inside quotes, inside a word, inside the name of a file that exists beside
// the rig, and, for `;`, straight after an item of a list that goes on.
char *rig_value_clean(char *text, const char *rig_path, size_t line, Error *error);
