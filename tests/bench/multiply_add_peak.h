// SPDX-License-Identifier: GPL-3.0-or-later
// How many multiply-adds of single floats this core does in a second, with nothing to load or
// store.
#pragma once

#include <stddef.h>

// In vectors of so many floats, as a kernel that this processor supports has them.
double multiply_add_peak_per_s(size_t lanes);
