// SPDX-License-Identifier: GPL-3.0-or-later
// OSC 1.0 address patterns: ? * [a-z] [!a-z] {one,two}. No wildcard crosses a slash, case is
// ignored, and the time grows with the product of the two lengths at most. Any thread.
#pragma once

#include <stdbool.h>

bool osc_is_pattern(const char *address);
// False for a pattern with an unclosed bracket, and for an address too long for
// OSC_MAX_ADDRESS_BYTES.
bool osc_pattern_matches(const char *pattern, const char *address);
