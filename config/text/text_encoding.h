// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the encoding of text and turns it into UTF-8, under any locale. Any thread but the audio
// thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

// Takes UTF-8, UTF-16 and UTF-32 with or without a byte-order mark, Shift-JIS, and Latin-1 as
// Windows extends it. The result ends in a zero and has no mark. Release with free.
char *text_decode(const char *bytes, size_t count, Error *error);

// Whether a file that starts so may be text.
bool text_is_likely(const char *bytes, size_t count);
