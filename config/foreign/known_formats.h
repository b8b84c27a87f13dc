// SPDX-License-Identifier: GPL-3.0-or-later
// Names the format of a file that could not be read. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

typedef enum { USE_RIG = 1, USE_FILTER = 2, USE_LAYOUT = 4, USE_SOUND = 8 } FileUse;

// After a reader has failed: if the file is of a known format that does not serve this use, the
// error becomes that format's name and the way in. Returns false.
bool known_format_explain(const char *path, FileUse use, Error *error);
