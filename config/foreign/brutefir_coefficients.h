// SPDX-License-Identifier: GPL-3.0-or-later
// A coeff block of a BruteFIR configuration. Any thread but the audio thread.
#pragma once

#include "config/foreign/brutefir_file.h"

// One path, attenuated and cut to its length as BruteFIR does.
FilterMatrix *brutefir_coefficients_read(const BruteFile *file, const Token *block, double rate_hz,
                                         Error *error);
