// SPDX-License-Identifier: GPL-3.0-or-later
// QR codes, by libqrencode. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <jansson.h>

// One string for each row of modules, with '1' for dark and '0' for light, inside the light border
// that a scanner needs. A new reference; NULL without memory.
json_t *qr_code_rows(const char *text);

// Draws those rows for a terminal with light text on a dark ground.
void qr_code_say(const json_t *rows, void (*say)(const char *format, ...) PRINTF_LIKE(1, 2));
