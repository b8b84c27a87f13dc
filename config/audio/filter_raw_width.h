// SPDX-License-Identifier: GPL-3.0-or-later
// Tells 32-bit floats from 64-bit ones in a file with no header. Any thread but the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef enum { WIDTH_FITS, WIDTH_DOUBTFUL, WIDTH_WRONG } WidthVerdict;

// On reading the file's little-endian floats as `wide` ones, or as narrow.
WidthVerdict filter_raw_judge_width(const char *path, size_t skip_bytes, bool wide);
